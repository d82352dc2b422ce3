"""The sandbox on its own: run a file in it, try its limits, build its image."""

import importlib.util
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from orchestrator.cli.flags import Json, Settings, with_settings
from orchestrator.cli.output import exit_for, print_json
from orchestrator.common.config import build
from orchestrator.common.errors import SandboxError, require
from orchestrator.common.settings import declared
from orchestrator.sandbox import Limits, SandboxSettings

app = typer.Typer()


def _repeatable(flag: str, metavar: str, help: str) -> Any:
    return Option(flag, metavar=metavar, help=f"{help} Repeatable.")


@app.command("exec")
@with_settings(Limits, SandboxSettings, no_flags=("sandboxes", "reuse"))
def execute(
    settings: Settings,
    program: Annotated[str, Argument(metavar="FILE", help="A Python file; - for standard input.")],
    args: Annotated[
        list[str] | None, Argument(metavar="ARG", help="The program's arguments, after --.")
    ] = None,
    stdin: Annotated[
        str | None, Option("--stdin", metavar="FILE", help="The program's input; - for ours.")
    ] = None,
    each: Annotated[
        list[str] | None,
        _repeatable("--each", "FILE", "Run once on this input, for a line of JSON."),
    ] = None,
    files: Annotated[
        list[Path] | None,
        _repeatable("--file", "PATH", "Copy a file or a folder beside the program."),
    ] = None,
    env: Annotated[
        list[str] | None, _repeatable("--env", "NAME=VALUE", "A variable for the program.")
    ] = None,
    fetch: Annotated[
        list[str] | None, _repeatable("--fetch", "PATTERN", "Bring back the files that match.")
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Write fetched files here, and not in the JSON.")
    ] = None,
    _as_json: Annotated[bool, Option("--json", hidden=True)] = True,
) -> None:
    """Run a Python file in a sandbox, and print the result as JSON."""
    from orchestrator.sandbox.script_files import ScriptFiles

    script = ScriptFiles(program, stdin, each or (), files or (), out)
    failures = []
    for result in script.run(settings, args or (), env or (), fetch or ()):
        print_json(result)
        failures += [result] if result["status"] != "ok" else []
    for failure in sorted(failures, key=lambda result: result["status"] != "sandbox_error"):
        exit_for(failure["status"], failure["message"])


@app.command()
@with_settings(SandboxSettings, no_flags=("sandboxes", "packages", "reuse"))
def doctor(settings: Settings, as_json: Json = False) -> None:
    """Try every limit on this host, and say how it is enforced."""
    from orchestrator.cli.views.doctor import print_diagnoses
    from orchestrator.sandbox.doctor import diagnose

    if not print_diagnoses(diagnose(build(SandboxSettings, settings)), as_json):
        raise SandboxError("no sandbox works on this host")


@app.command()
@with_settings(Limits, SandboxSettings, show_defaults=False)
def mcp(settings: Settings) -> None:
    """Give an agent a tool that runs Python, by the Model Context Protocol.

    It speaks on standard input and output. A program gets 60 s and may print 64K, unless the
    settings say otherwise.
    """
    require(importlib.util.find_spec("mcp"), "this command needs a package: pip install 'mcp>=2.4'")
    from orchestrator.service.mcp_server import serve_mcp

    serve_mcp(settings)


@app.command("build-image")
@with_settings(SandboxSettings, no_flags=declared(SandboxSettings).keys() - {"packages"})
def build_image(
    settings: Settings,
    tag: Annotated[
        str | None, Option("--tag", metavar="NAME", help="A further name, to push it under.")
    ] = None,
    platform: Annotated[
        str | None,
        Option(metavar="linux/ARCH", help="The platform of the nodes, if it is not this engine's."),
    ] = None,
) -> None:
    """Build the sandbox's Docker image now, and print its name.

    ANTEVOLVE_BASE_IMAGE names another base image. ANTEVOLVE_WHEELS names a folder of wheels to use
    in place of a package index.
    """
    from orchestrator.sandbox.backends.docker import image

    print(image.build_image(build(SandboxSettings, settings), tag, platform))
