"""An audit, and the importance of features."""

from collections.abc import Sequence

from orchestrator.cli.output import note, print_json, print_table
from orchestrator.common.text import printable
from orchestrator.linkpred.analysis.audit import LEAKS, Audit
from orchestrator.linkpred.analysis.delong import CONFIDENCE
from orchestrator.linkpred.analysis.growth import Growth
from orchestrator.linkpred.analysis.importance import Importance
from orchestrator.linkpred.data.network import Split
from orchestrator.sandbox.limits import format_size


def print_audit(result: Audit, as_json: bool) -> None:
    if as_json:
        print_json(result.to_json())
    else:
        _print_checks(result)
        _print_growth(result.growth)


def print_importance(result: Importance, as_json: bool) -> None:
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


def networks_in_words(splits: Sequence[Split]) -> str:
    networks = {split.network for split in splits}
    return splits[0].network if len(networks) == 1 else f"{len(networks)} networks"


def _print_checks(result: Audit) -> None:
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


def _print_growth(growth: Growth) -> None:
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
