"""Predicted links as CSV or JSON, and the table of what `--check` found."""

import io
import sys
from contextlib import redirect_stdout

from orchestrator.cli.output import note, print_json, print_table
from orchestrator.common.text import printable
from orchestrator.linkpred.data.readers import LabelledNetwork
from orchestrator.linkpred.prediction.export import as_csv
from orchestrator.linkpred.prediction.results import Estimate, Predictions


def print_as_json(predictions: Predictions, labelled: LabelledNetwork, method: str) -> None:
    sizes = {"nodes": labelled.network.node_count, "links": len(labelled.network.links)}
    print_json({"method": method, **sizes, "read": labelled.summary, **predictions.to_json()})


def print_as_csv(predictions: Predictions) -> None:
    on_screen = sys.stdout.isatty()
    if isinstance(sys.stdout, io.TextIOWrapper) and not on_screen:
        sys.stdout.reconfigure(encoding="utf-8")
    print(as_csv(predictions, printable if on_screen else str), end="")


def note_check(predictions: Predictions) -> None:
    if not (check := predictions.check):
        return
    note(
        f"\nHow well {check.hidden_links:,} hidden links were found again "
        f"(trials: {check.trials}; in brackets, {check.confidence:.0%} intervals):"
    )
    accuracies = (check.method, check.index, check.chance)
    with redirect_stdout(sys.stderr):
        print_table(
            [(it.name, _shown(it.auc), _shown(it.precision)) for it in accuracies],
            ("", "AUC", f"precision of the top {check.top:,}"),
        )
    expected = sum(link.probability or 0 for link in predictions)
    note(
        "That precision counts only the links that were hidden, and not those truly missing.\n"
        f"Expect about {expected:,.1f} of the {len(predictions):,} predictions to be true links.\n"
    )


def _shown(it: Estimate) -> str:
    return (
        f"{it.value:.2g}"
        if it.low == it.high
        else f"{it.value:.3f} ({it.low:.3f} to {it.high:.3f})"
    )
