"""`antevolve features`."""

from pathlib import Path
from typing import Annotated

from typer import Option, Typer

from orchestrator.cli import options
from orchestrator.cli.output import note, print_json, print_table

app = Typer()


@app.command()
def features(
    program: options.Program,
    data: options.Data = None,
    plot: Annotated[
        Path | None, Option(metavar="FILE", help="Also draw the result: .png, .svg or .pdf.")
    ] = None,
    protocol: options.Protocol = None,
    hide: options.Hide = None,
    repeats: options.Repeats = None,
    seed: options.Seed = None,
    sandbox: options.Backend = None,
    timeout: options.Timeout = None,
    memory: options.Memory = None,
    cpus: options.Cpus = None,
    packages: options.Packages = None,
    image: options.Image = None,
    config: options.Config = None,
    as_json: options.Json = False,
) -> None:
    """Rank a learner's features by permutation importance."""
    from orchestrator.common.config import open_sandbox
    from orchestrator.linkpred.analysis.delong import CONFIDENCE
    from orchestrator.linkpred.analysis.importance import feature_importance
    from orchestrator.linkpred.analysis.importance_plot import check_plot_path, save_plot
    from orchestrator.linkpred.data.datasets import load_splits
    from orchestrator.linkpred.programs import load_program

    if plot:
        check_plot_path(plot)
    source = load_program(program)
    splits = load_splits(data or ["quick"], hide=hide, repeats=repeats, seed=seed or 0)
    with open_sandbox(config, **options.sandbox_flags(locals()), warm=0) as box:
        result = feature_importance(source, splits, box, protocol or "strict", note)
    if as_json:
        print_json(result.to_json())
    else:
        rows = [
            (name, f"{-change.size: z.4f} +/- {change.margin:.4f}")
            for name, change in result.features.items()
        ]
        print_table(rows, ("feature", f"AUC lost ({CONFIDENCE:.0%})"))
        print(f"\nAUC with nothing shuffled: {result.auc:.4f}")
    if not any(change.is_a_loss for change in result.features.values()):
        note("no feature's interval is clear of zero; more --repeats would narrow them")
    if plot:
        networks = {split.network for split in splits}
        where = splits[0].network if len(networks) == 1 else f"{len(networks)} networks"
        save_plot(result, f"{Path(program).name} on {where}", plot)
