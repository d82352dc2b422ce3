"""The sandbox on its own: run a file in it, try its limits, build its image."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from orchestrator.cli.flags import Json, Settings, with_settings
from orchestrator.cli.output import exit_for, print_json
from orchestrator.common.config import build
from orchestrator.common.errors import SandboxError, require
from orchestrator.common.settings import declared
from orchestrator.sandbox import Execution, Limits, SandboxSettings, Status

app = typer.Typer()


@app.command("exec")
@with_settings(Limits, SandboxSettings, no_flags=("sandboxes",))
def execute(
    settings: Settings,
    program: Annotated[str, Argument(metavar="FILE", help="A Python file; - for standard input.")],
    stdin: Annotated[
        str | None, Option("--stdin", metavar="FILE", help="The program's input; - for ours.")
    ] = None,
    files: Annotated[
        list[Path] | None,
        Option("--file", metavar="FILE", help="Copy a file beside the program. Repeatable."),
    ] = None,
    _as_json: Annotated[bool, Option("--json", hidden=True)] = True,
) -> None:
    """Run a Python file in a sandbox, and print the result as JSON."""
    from orchestrator.common.files import read_bytes, read_text
    from orchestrator.sandbox.sandbox import open_sandbox

    require(not program == stdin == "-", "the program and its input cannot both be standard input")
    source, given = read_text(program), read_bytes(stdin) if stdin else b""
    contents = {path.name: read_bytes(path) for path in files or ()}
    require(len(contents) == len(files or ()), "two of the files have the same name")
    try:
        with open_sandbox(settings) as opened:
            execution = opened.run(source, stdin=given, files=contents)
    except SandboxError as error:
        execution = Execution(
            Status.SANDBOX_ERROR, settings.get("sandbox", "auto"), message=str(error)
        )
    print_json(execution.to_json())
    exit_for(execution.status, execution.message)


@app.command()
@with_settings(SandboxSettings, no_flags=("sandboxes", "packages"))
def doctor(settings: Settings, as_json: Json = False) -> None:
    """Try every limit on this host, and say how it is enforced."""
    from orchestrator.cli.views.doctor import print_diagnoses
    from orchestrator.sandbox.doctor import diagnose

    if not print_diagnoses(diagnose(build(SandboxSettings, settings)), as_json):
        raise SandboxError("no sandbox works on this host")


@app.command("build-image")
@with_settings(SandboxSettings, no_flags=declared(SandboxSettings).keys() - {"packages"})
def build_image(
    settings: Settings,
    tag: Annotated[
        str | None, Option("--tag", metavar="NAME", help="A further name, to push it under.")
    ] = None,
) -> None:
    """Build the sandbox's Docker image now, and print its name.

    ANTEVOLVE_BASE_IMAGE names another base image. ANTEVOLVE_WHEELS names a folder of wheels to use
    in place of a package index.
    """
    from orchestrator.sandbox.backends.docker import image

    print(image.build_image(build(SandboxSettings, settings), tag))
