"""`antevolve benchmark`."""

import signal
from pathlib import Path
from typing import Annotated

from typer import Exit, Option, Typer

from orchestrator.cli import options
from orchestrator.cli.output import note, print_json
from orchestrator.common.errors import ProgramError, require

app = Typer()


@app.command()
def benchmark(
    method: Annotated[
        list[str] | None,
        Option(
            metavar="PROGRAM",
            help="A file, or a built-in method's name. Repeatable.  [default: every built-in]",
        ),
    ] = None,
    data: options.Data = None,
    protocol: options.Protocol = None,
    hide: options.Hide = None,
    repeats: options.Repeats = None,
    seed: options.Seed = None,
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="Keep each result here, and skip those that are here already."),
    ] = None,
    save_splits: Annotated[
        Path | None, Option(metavar="DIR", help="Write the splits here, as files for --data.")
    ] = None,
    plots: Annotated[
        Path | None,
        Option(metavar="DIR", help="Draw AUC and time against size, and the synthetic sweep."),
    ] = None,
    sandboxes: Annotated[
        int | None, Option(metavar="N", help="How many run at once.  [default: as many as fit]")
    ] = None,
    sandbox: options.Backend = None,
    timeout: Annotated[
        float | None,
        Option(metavar="SECONDS", help="A method's time limit for one split.  [default: 1200]"),
    ] = None,
    memory: options.Memory = None,
    cpus: options.Cpus = None,
    packages: options.Packages = None,
    image: options.Image = None,
    config: options.Config = None,
    as_csv: Annotated[
        bool, Option("--csv", help="Print a CSV row for each network and method.")
    ] = False,
    as_json: options.Json = False,
) -> None:
    """Compare link-prediction methods on the same splits."""
    flags = options.settings_among(locals(), besides=("as_csv",))
    require(not (as_csv and as_json), "give --csv or --json, not both")
    from orchestrator.cli.benchmarking import note_failures, print_tables, show_progress
    from orchestrator.common.config import gather
    from orchestrator.linkpred.analysis.benchmark import benchmark as run_benchmark

    settings = gather(config, flags)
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
