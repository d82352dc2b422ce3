"""`antevolve benchmark`."""

import signal
from typing import Annotated

from typer import Exit, Option, Typer

from orchestrator.cli.flags import Json, Settings, with_settings
from orchestrator.cli.output import note, print_json
from orchestrator.common.errors import ProgramError, require
from orchestrator.linkpred.analysis.benchmark.settings import BenchmarkSettings
from orchestrator.sandbox import Limits, SandboxSettings

app = Typer()


@app.command()
@with_settings(
    BenchmarkSettings,
    Limits,
    SandboxSettings,
    helps={
        "timeout": "A method's time for one split.",
        "top": "Also measure the precision of the best K of all absent pairs.",
    },
)
def benchmark(
    settings: Settings,
    as_csv: Annotated[
        bool, Option("--csv", help="Print a CSV row for each network and method.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Compare link-prediction methods on the same splits."""
    require(not (as_csv and as_json), "give --csv or --json, not both")
    from orchestrator.cli.views.benchmark import note_failures, print_tables, show_progress
    from orchestrator.linkpred.analysis.benchmark.run import benchmark as run_benchmark

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with show_progress() as on_progress:
            result = run_benchmark(on_progress=on_progress, **settings)
    except KeyboardInterrupt:
        is_kept = "out" in settings
        note(
            f"stopped; {'the same command goes on' if is_kept else '--out DIR would keep results'}"
        )
        raise Exit(128 + signal.SIGINT) from None
    if as_json:
        print_json(result.to_json())
    elif as_csv:
        print(result.to_csv(), end="")
    else:
        print_tables(result)
    note_failures(result)
    if all(row.auc is None for row in result.splits):
        raise ProgramError("every method failed on every split")
