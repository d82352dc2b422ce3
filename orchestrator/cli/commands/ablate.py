"""`antevolve ablate`."""

from pathlib import Path
from typing import Annotated

from typer import Option, Typer

from orchestrator.cli import options
from orchestrator.cli.commands import evolve
from orchestrator.cli.output import note, print_json, print_table

app = Typer()


@app.command()
def ablate(
    out: Annotated[
        Path, Option(metavar="DIR", help="For the runs and the plot; give it again to resume.")
    ],
    seeds: Annotated[int, Option(metavar="N", help="Runs of each variant.")] = 5,
    programs: evolve.Programs = None,
    max_cost: Annotated[
        float | None, Option(metavar="USD", help="For all the runs together.")
    ] = None,
    data: options.Data = None,
    data_b: Annotated[
        list[str] | None,
        Option(metavar="SET_OR_PATH", help="Training set B; quick and paper imply theirs."),
    ] = None,
    task: options.TaskFolder = None,
    llm: evolve.Llm = None,
    model: evolve.Models = None,
    base_url: evolve.BaseUrl = None,
    flows: evolve.Flows = None,
    seed: Annotated[int | None, Option(help="The first seed.  [default: 0]")] = None,
    sandbox: options.Backend = None,
    timeout: options.Timeout = None,
    memory: options.Memory = None,
    cpus: options.Cpus = None,
    packages: options.Packages = None,
    image: options.Image = None,
    config: options.Config = None,
    as_json: options.Json = False,
) -> None:
    """Run the paper's four ablations over several seeds."""
    flags = options.settings_among(locals(), besides=("out", "seeds", "data_b"))
    from orchestrator.cli.running import run_in_foreground
    from orchestrator.common.config import gather
    from orchestrator.common.plots import save_figure
    from orchestrator.report import run_plots
    from orchestrator.runs.ablation import Ablation
    from orchestrator.runs.settings import Settings

    ablation = Ablation.plan(out, Settings.of(gather(config, flags)), seeds, tuple(data_b or ()))
    ablation.execute(run_in_foreground)
    study = ablation.results()
    save_figure(run_plots.ablation(study), out / "ablation.png")
    if as_json:
        print_json(study.to_json())
    else:
        print_table(study.table(), ("variant", "seeds", "best score", "against the baseline"))
    note(f"Intervals are 95%. The plot is {out / 'ablation.png'}.")
    if not study.is_complete:
        note("Some runs have not finished, and are left out. The same command resumes them.")
