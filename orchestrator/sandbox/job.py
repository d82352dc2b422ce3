"""What is sent into a sandbox."""

import io
import json
import tokenize
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import PurePosixPath

from orchestrator.common.errors import InputError, require
from orchestrator.sandbox.limits import MIB, Limits, format_size
from sandbox_image.wire import PROGRAM_FILE, encode_length


@dataclass(frozen=True)
class Job:
    """A job runs in a process of its own, in a /tmp that holds only `source` and `files`."""

    source: str | bytes
    stdin: str | bytes = b""
    files: Mapping[str, str | bytes] = field(default_factory=dict)
    """Contents by relative path."""
    harness: str | None = None
    """The module in `sandbox_image.harnesses` to run. Without one, `source` runs as a script."""
    argument: object = None
    """JSON for the harness."""
    answer_limit: int = 8 * MIB
    """The most JSON that the harness may return."""

    def encode(self, limits: Limits) -> bytes:
        """Return the job's frame. Raises `InputError` if it cannot be laid out within `limits`."""
        _check_paths(self.files)
        files = {name: _bytes(content) for name, content in self.files.items()}
        files[PROGRAM_FILE], stdin = _source_bytes(self.source), _bytes(self.stdin)
        size = len(stdin) + sum(map(len, files.values()))
        require(
            size <= limits.scratch_bytes,
            f"the source, input and files take {format_size(size)}, but the scratch folder holds "
            f"{format_size(limits.scratch_bytes)}; raise the scratch and memory limits",
        )
        contents = {
            "stdin": len(stdin),
            "files": {name: len(content) for name, content in files.items()},
            "harness": self.harness and f"sandbox_image.harnesses.{self.harness}",
            "argument": self.argument,
            "args": [],
            "env": {},
        }
        header = json.dumps(contents).encode()
        return b"".join([encode_length(len(header)), header, stdin, *files.values()])


def _source_bytes(source: str | bytes) -> bytes:
    """Text goes back into the encoding that its coding line declares, if it has one."""
    encoded = _bytes(source)
    if isinstance(source, str):
        with suppress(SyntaxError, UnicodeError, LookupError):
            encoding, _ = tokenize.detect_encoding(io.BytesIO(encoded).readline)
            return encoded if encoding.startswith("utf-8") else source.encode(encoding)
    return encoded


def _bytes(content: str | bytes) -> bytes:
    try:
        return content.encode() if isinstance(content, str) else content
    except UnicodeEncodeError as error:
        raise InputError(f"the text is not valid Unicode: {error}") from None


def _check_paths(names: Iterable[str]) -> None:
    paths = {name: PurePosixPath(name) for name in names}
    folders = {folder for path in paths.values() for folder in path.parents}
    for name, path in paths.items():
        stays_inside = path.name and not path.is_absolute() and ".." not in path.parts
        plain = name.isprintable() and name.endswith(path.name) and len(name.encode()) <= 255
        require(stays_inside and plain, f"{name!r:.80} is not a plain relative path")
        require(path.parts[0] != PROGRAM_FILE, f"{PROGRAM_FILE} is the name of the program itself")
        require(path not in folders, f"{name!r} is both a file and a folder")
