"""The sandbox on its own: run a file in it, try its limits, build its image."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from orchestrator.cli import options
from orchestrator.cli.output import exit_for, print_json, print_table
from orchestrator.common.errors import SandboxError, require
from orchestrator.common.text import printable

app = typer.Typer()


@app.command("exec")
def execute(
    program: Annotated[str, Argument(metavar="FILE", help="A Python file; - for standard input.")],
    stdin: Annotated[
        str | None, Option("--stdin", metavar="FILE", help="The program's input; - for ours.")
    ] = None,
    files: Annotated[
        list[Path] | None,
        Option("--file", metavar="FILE", help="Copy a file beside the program. Repeatable."),
    ] = None,
    sandbox: options.Backend = None,
    timeout: options.Timeout = None,
    memory: options.Memory = None,
    cpus: options.Cpus = None,
    packages: options.Packages = None,
    image: options.Image = None,
    config: options.Config = None,
    _as_json: Annotated[bool, Option("--json", hidden=True)] = True,
) -> None:
    """Run a Python file in a sandbox, and print the result as JSON."""
    from orchestrator.common.config import open_sandbox
    from orchestrator.common.files import read_bytes, read_text
    from orchestrator.sandbox import Execution, Status

    require(not program == stdin == "-", "the program and its input cannot both be standard input")
    source, given = read_text(program), read_bytes(stdin) if stdin else b""
    contents = {path.name: read_bytes(path) for path in files or ()}
    require(len(contents) == len(files or ()), "two of the files have the same name")
    try:
        with open_sandbox(config, **options.sandbox_flags(locals()), warm=0) as opened:
            execution = opened.run(source, stdin=given, files=contents)
    except SandboxError as error:
        execution = Execution(Status.SANDBOX_ERROR, sandbox or "auto", message=str(error))
    print_json(execution.to_json())
    exit_for(execution.status, execution.message)


@app.command()
def doctor(
    sandbox: options.Backend = None,
    image: options.Image = None,
    config: options.Config = None,
    as_json: options.Json = False,
) -> None:
    """Try every limit on this host, and say how it is enforced."""
    from dataclasses import asdict

    from orchestrator.common.config import build, gather
    from orchestrator.sandbox import SandboxSettings
    from orchestrator.sandbox.doctor import diagnose

    diagnoses = []
    settings = build(SandboxSettings, gather(config, {"sandbox": sandbox, "image": image}))
    for found in diagnose(settings):
        diagnoses.append(found)
        if not as_json:
            print(f"{found.backend}: {'works' if found.works else 'cannot be used'}")
            print_table(
                ("", check.limit, "holds", check.how)
                if check.holds
                else ("", check.limit, "FAILS", check.observed)
                for check in found.checks
            )
            print(f"  {printable(found.advice)}\n" if found.advice else "", flush=True)
    works = any(found.works for found in diagnoses)
    if as_json:
        print_json({"works": works, "backends": [asdict(found) for found in diagnoses]})
    if not works:
        raise SandboxError("no sandbox works on this host")


@app.command("build-image")
def build_image(
    tag: Annotated[
        str | None, Option("--tag", metavar="NAME", help="A further name, to push it under.")
    ] = None,
    packages: options.Packages = None,
    config: options.Config = None,
) -> None:
    """Build the sandbox's Docker image now, and print its name.

    ANTEVOLVE_BASE_IMAGE names another base image. ANTEVOLVE_WHEELS names a folder of wheels to use
    in place of a package index.
    """
    from orchestrator.common.config import build, gather
    from orchestrator.sandbox import SandboxSettings
    from orchestrator.sandbox.backends.docker import image as docker_image

    settings = build(SandboxSettings, gather(config, {"packages": packages}))
    print(docker_image.build_image(settings, tag))
