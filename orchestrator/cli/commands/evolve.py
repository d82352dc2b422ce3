"""`antevolve evolve` and `resume`."""

from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Option, Typer

from orchestrator.cli.flags import Json, RunFolder, Settings, with_settings
from orchestrator.common.settings import declared
from orchestrator.linkpred.settings import SplitSettings
from orchestrator.runs.settings import FIXED_FOR_LIFE, RUN_GROUPS, RunSettings

app = Typer()

MetricsPort = Annotated[
    int | None, Option(metavar="P", min=1, max=65535, help="Serve Prometheus metrics on loopback.")
]


@app.command()
@with_settings(*RUN_GROUPS)
def evolve(
    settings: Settings,
    out: Annotated[Path, Option(metavar="RUN", help="A new folder for the run.")],
    metrics_port: MetricsPort = None,
    as_json: Json = False,
) -> None:
    """Evolve programs for link prediction, or for your own task."""
    from orchestrator.cli.running import run_in_foreground
    from orchestrator.cli.views.runs import print_summary
    from orchestrator.runs.run import Run

    on_end = partial(print_summary, folder=out, as_json=as_json)
    run_in_foreground(out, partial(Run.create, out, RunSettings.of(settings)), metrics_port, on_end)


@app.command()
@with_settings(
    *RUN_GROUPS,
    no_flags={*FIXED_FOR_LIFE, *declared(SplitSettings)} - {"data"},
    helps={"data": "Where the same data is now.", "task": "Where the same task is now."},
    show_defaults=False,
)
def resume(
    settings: Settings,
    run: RunFolder,
    unset: Annotated[
        list[str] | None,
        Option(metavar="KEY", help="Put a setting back to its default. Repeatable."),
    ] = None,
    metrics_port: MetricsPort = None,
    as_json: Json = False,
) -> None:
    """Go on with a run. Flags override its stored settings."""
    from orchestrator.cli.running import run_in_foreground
    from orchestrator.cli.views.runs import print_summary
    from orchestrator.runs.run import Run

    changes = settings | {key.replace("-", "_"): None for key in unset or ()}
    on_end = partial(print_summary, folder=run, as_json=as_json)
    run_in_foreground(run, partial(Run.reopen, run, changes), metrics_port, on_end)
