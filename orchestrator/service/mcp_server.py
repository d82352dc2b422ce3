"""A Model Context Protocol server on standard input and output, with a tool that runs Python."""

import json
import mimetypes
from base64 import b64encode
from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any
from urllib.parse import quote

from mcp.server import MCPServer
from mcp.server.mcpserver.exceptions import ToolError
from mcp.types import (
    BlobResourceContents,
    CallToolResult,
    ContentBlock,
    EmbeddedResource,
    ImageContent,
    TextContent,
    TextResourceContents,
    ToolAnnotations,
)
from pydantic import Field

from orchestrator.common.config import build
from orchestrator.common.errors import AntEvolveError, require
from orchestrator.sandbox import Execution, Limits, Sandbox, SandboxSettings, Status
from orchestrator.sandbox.limits import KIB, MIB, format_size
from sandbox_image import __version__

# An agent waits for the answer, and all of it goes into a model's context.
_DEFAULTS = {"timeout": 60, "output": "64K"}
_MOST_FILES = 20
_MOST_TEXT_BYTES, _MOST_OTHER_BYTES = 64 * KIB, 4 * MIB
_ALL_BUT_HIDDEN = ("[!.]*", "[!.]*/**")
_IMAGE_TYPES = {b"\x89PNG\r\n": "image/png", b"\xff\xd8\xff": "image/jpeg", b"GIF8": "image/gif"}
_DESCRIPTION = """\
Run a Python script in a new sandbox with no network, and return what it prints and the files that \
it writes in its working folder. To show a picture, save it there as a PNG. Nothing is kept from \
one call to the next. It may take {seconds:g} s and {memory} of memory, and print {output}. It can \
import {packages}, and can install nothing."""


def serve_mcp(settings: Mapping[str, Any]) -> None:
    """Answer one client until it closes our standard input."""
    where = build(SandboxSettings, settings)
    with Sandbox(build(Limits, {**_DEFAULTS, **settings}), where) as sandbox:
        _server(sandbox, where.packages).run()


def _server(sandbox: Sandbox, packages: tuple[str, ...]) -> MCPServer:
    server = MCPServer("antevolve", version=__version__, log_level="WARNING")
    limits = sandbox.limits
    description = _DESCRIPTION.format(
        seconds=limits.timeout,
        memory=format_size(limits.memory_bytes),
        output=format_size(limits.output_bytes),
        packages=", ".join(("numpy", "scipy", "networkx", "scikit-learn", *packages)),
    )
    harmless = ToolAnnotations(read_only_hint=True, open_world_hint=False)

    @server.tool(description=description, annotations=harmless)
    async def run_python(
        code: Annotated[str, Field(description="The script.")],
        stdin: Annotated[str, Field(description="Its standard input.")] = "",
        files: Annotated[
            dict[str, str] | None, Field(description="Text files to put beside it, by path.")
        ] = None,
        fetch: Annotated[
            list[str] | None, Field(description="Glob patterns, to return only some files.")
        ] = None,
        timeout: Annotated[float | None, Field(description="A shorter limit, in seconds.")] = None,
    ) -> CallToolResult:
        seconds = limits.timeout if timeout is None else timeout
        patterns = _ALL_BUT_HIDDEN if fetch is None else fetch
        try:
            require(seconds <= limits.timeout, f"timeout may be at most {limits.timeout:g}")
            view = sandbox.with_limits(replace(limits, timeout=seconds))
            execution = await view.run_async(code, stdin=stdin, files=files, fetch=patterns)
        except AntEvolveError as error:
            raise ToolError(str(error)) from None
        return _result(execution, given=files or {})

    return server


def _result(execution: Execution, given: Mapping[str, str]) -> CallToolResult:
    """The first block is JSON, and names the files in the order of the blocks that follow."""
    blocks: dict[str, ContentBlock] = {}
    left_out = []
    for path, content in execution.files.items():
        if (path in given and content == given[path].encode()) or "__pycache__" in path:
            continue
        if len(blocks) < _MOST_FILES and (block := _block(path, content)):
            blocks[path] = block
        else:
            left_out.append(path)
    summary = {
        "status": execution.status.value,
        "exit_code": execution.exit_code,
        "stdout": execution.stdout,
        "stderr": execution.stderr,
        "message": execution.message.partition("\n")[0],
        "files": list(blocks),
    }
    if left_out:
        summary["files_too_large_or_many"] = left_out[:_MOST_FILES]
    return CallToolResult(
        content=[TextContent(text=json.dumps(summary, ensure_ascii=False)), *blocks.values()],
        is_error=execution.status is not Status.OK,
    )


def _block(path: str, content: bytes) -> ContentBlock | None:
    """Go by the content, as a model's provider refuses an image that is not what it claims."""
    if len(content) > _MOST_OTHER_BYTES:
        return None
    for start, image_type in _IMAGE_TYPES.items():
        if content.startswith(start):
            return ImageContent(data=b64encode(content).decode(), mime_type=image_type)
    # Not `file:`, or a client might open a file of its own machine that the program has named.
    uri, kind = f"sandbox:///{quote(path)}", mimetypes.guess_type(path)[0]
    try:
        text = TextResourceContents(uri=uri, mime_type=kind, text=content.decode())
    except UnicodeDecodeError:
        blob = BlobResourceContents(uri=uri, mime_type=kind, blob=b64encode(content).decode())
        return EmbeddedResource(resource=blob)
    return EmbeddedResource(resource=text) if len(content) <= _MOST_TEXT_BYTES else None
