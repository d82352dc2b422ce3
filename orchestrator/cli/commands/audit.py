"""`antevolve audit`."""

from typing import TYPE_CHECKING, Annotated

from typer import Option, Typer

from orchestrator.cli import options
from orchestrator.cli.output import note, print_json, print_table
from orchestrator.common.text import printable

if TYPE_CHECKING:
    from orchestrator.linkpred.analysis.audit import Audit
    from orchestrator.linkpred.analysis.growth import Growth

app = Typer()


@app.command()
def audit(
    program: options.Program,
    data: options.Data = None,
    hide: options.Hide = None,
    repeats: options.Repeats = None,
    seed: options.Seed = None,
    max_links: Annotated[
        int,
        Option(metavar="N", min=0, max=5_000_000, help="The largest network to time; 0 for none."),
    ] = 64_000,
    sandbox: options.Backend = None,
    timeout: options.Timeout = None,
    memory: options.Memory = None,
    cpus: options.Cpus = None,
    packages: options.Packages = None,
    image: options.Image = None,
    config: options.Config = None,
    as_json: options.Json = False,
) -> None:
    """Show what a link predictor's score rests on."""
    from orchestrator.common.config import open_sandbox
    from orchestrator.linkpred.analysis import audit as auditing
    from orchestrator.linkpred.data.datasets import load_splits
    from orchestrator.linkpred.programs import load_program

    source = load_program(program)
    splits = load_splits(data or ["quick"], hide=hide, repeats=repeats, seed=seed or 0)
    with open_sandbox(config, **options.sandbox_flags(locals()), warm=0) as box:
        result = auditing.audit(source, splits, box, max_links=max_links, on_progress=note)
    if as_json:
        print_json(result.to_json())
    else:
        _print_checks(result)
        _print_growth(result.growth)


def _print_checks(result: "Audit") -> None:
    from orchestrator.linkpred.analysis.audit import LEAKS
    from orchestrator.linkpred.analysis.delong import CONFIDENCE

    rows = [
        (
            LEAKS[check.name][0],
            f"{check.change.before:.3f}",
            f"{check.change.after:.3f}",
            f"{check.change.size:+z.3f} +/- {check.change.margin:.3f}",
            "FLAGGED" if check.flagged else "",
        )
        for check in result.effects
    ]
    print_table(rows, ("check", "AUC before", "after", f"change ({CONFIDENCE:.0%})", ""))
    for shift in (check.shift for check in result.effects if check.shift and check.moved):
        print(
            f"\nDecoys moved a pair by {shift.after:.0%} of the ranking on average; "
            f"a new order alone, by {shift.before:.0%}."
        )
    causes = " and on ".join(LEAKS[name][1] for name in result.flags)
    print(f"\nThe score rests in part on {causes}." if causes else "\nNo check cost any clear AUC.")


def _print_growth(growth: "Growth") -> None:
    from orchestrator.sandbox.limits import format_size

    if not growth.timings:
        return
    print()
    rows = [
        (f"{run.links:,}", f"{run.cpu_seconds:.2f}", format_size(run.peak_memory_bytes), run.status)
        for run in growth.timings
    ]
    print_table(rows, ("links", "CPU seconds", "memory", "status"))
    if growth.exponent is not None:
        print(f"\nOver the last step, time grew as links^{growth.exponent:z.2f}.")
    if failure := growth.timings[-1].message:
        print(f"\nAt {growth.timings[-1].links:,} links: {printable(failure)}")
