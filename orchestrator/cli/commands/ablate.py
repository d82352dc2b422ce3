"""`antevolve ablate`."""

from pathlib import Path
from typing import Annotated

from typer import Option, Typer

from orchestrator.cli.flags import Json, Settings, with_settings
from orchestrator.cli.output import note
from orchestrator.runs.settings import RUN_GROUPS, RunSettings

app = Typer()


@app.command()
@with_settings(
    *RUN_GROUPS,
    no_flags=("target_score",),
    helps={
        "max_cost": "One budget for all the runs together.",
        "seed": "The first seed.",
        "holdout_splits": "Secret splits for each training split, on which the winners are "
        "compared. 0 turns that off.",
    },
)
def ablate(
    settings: Settings,
    out: Annotated[
        Path, Option(metavar="DIR", help="For the runs and the plot; give it again to resume.")
    ],
    seeds: Annotated[int, Option(metavar="N", help="Runs of each variant.")] = 5,
    data_b: Annotated[
        list[str] | None,
        Option(metavar="SET_OR_PATH", help="Training set B; quick and paper imply theirs."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Run the paper's four ablations over several seeds."""
    from orchestrator.cli.running import run_in_foreground
    from orchestrator.cli.views.runs import print_study
    from orchestrator.common.plots import save_figure
    from orchestrator.report import run_plots
    from orchestrator.runs.ablation import Ablation

    ablation = Ablation.plan(out, RunSettings.of(settings), seeds, tuple(data_b or ()))
    ablation.execute(run_in_foreground)
    ablation.score_winners(lambda count: note(f"Scoring the winners on the hold-out: {count}."))
    study = ablation.results()
    save_figure(run_plots.ablation(study), out / "ablation.png")
    print_study(study, out / "ablation.png", as_json)
