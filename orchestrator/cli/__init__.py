"""The command line: parse, call, print. Commands import what they call only when they run."""

import sys
from typing import Annotated

import typer

from orchestrator.cli.commands import (
    ablate,
    audit,
    benchmark,
    evaluate,
    evolve,
    init,
    predict,
    report,
    sandbox,
    serve,
    status,
)
from orchestrator.common.errors import AntEvolveError
from sandbox_image import __version__

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
_EVOLUTION = (evolve, status, evaluate, report, ablate, init)
_LINK_PREDICTION = (predict, benchmark, audit)
for _module in (*_EVOLUTION, *_LINK_PREDICTION, sandbox, serve):
    app.add_typer(_module.app)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"antevolve {__version__}")
        raise typer.Exit


@app.callback()
def _start(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Evolve programs with language models, every candidate in a sandbox."""
    from orchestrator.telemetry.logs import configure_logging

    configure_logging()


def main() -> None:
    try:
        app(prog_name="antevolve")
    except AntEvolveError as error:
        from orchestrator.common.text import printable

        print(f"antevolve: {printable(str(error))}", file=sys.stderr)
        sys.exit(error.exit_code)
