"""`antevolve audit` and `features`: what a link predictor's score rests on."""

from pathlib import Path
from typing import Annotated

from typer import Option, Typer

from orchestrator.cli.flags import Json, Program, Settings, with_settings
from orchestrator.cli.output import note
from orchestrator.common.config import build
from orchestrator.linkpred.settings import SplitSettings
from orchestrator.sandbox import Limits, SandboxSettings

app = Typer()


@app.command()
@with_settings(SplitSettings, Limits, SandboxSettings, no_flags=("protocol",))
def audit(
    settings: Settings,
    program: Program,
    max_links: Annotated[
        int,
        Option(metavar="N", min=0, max=5_000_000, help="The largest network to time; 0 for none."),
    ] = 64_000,
    as_json: Json = False,
) -> None:
    """Show what a link-prediction method's score rests on."""
    from orchestrator.cli.views.analysis import print_audit
    from orchestrator.linkpred.analysis import audit as auditing
    from orchestrator.linkpred.data.datasets import splits_for
    from orchestrator.linkpred.programs import load_program
    from orchestrator.sandbox.sandbox import open_sandbox

    source, splits = load_program(program), splits_for(build(SplitSettings, settings))
    with open_sandbox(settings) as sandbox:
        result = auditing.audit(source, splits, sandbox, max_links=max_links, on_progress=note)
    print_audit(result, as_json)


@app.command()
@with_settings(SplitSettings, Limits, SandboxSettings)
def features(
    settings: Settings,
    program: Program,
    plot: Annotated[
        Path | None, Option(metavar="FILE", help="Also draw the result: .png, .svg or .pdf.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Rank a method's features by permutation importance."""
    from orchestrator.cli.views.analysis import networks_in_words, print_importance
    from orchestrator.linkpred.analysis.importance import feature_importance
    from orchestrator.linkpred.analysis.importance_plot import check_plot_path, save_plot
    from orchestrator.linkpred.data.datasets import splits_for
    from orchestrator.linkpred.programs import load_program
    from orchestrator.sandbox.sandbox import open_sandbox

    if plot:
        check_plot_path(plot)
    chosen = build(SplitSettings, settings)
    source, splits = load_program(program), splits_for(chosen)
    with open_sandbox(settings) as sandbox:
        result = feature_importance(source, splits, sandbox, chosen.protocol, note)
    print_importance(result, as_json)
    if plot:
        save_plot(result, f"{Path(program).name} on {networks_in_words(splits)}", plot)
