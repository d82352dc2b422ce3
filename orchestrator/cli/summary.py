"""A run's figures, for people or as JSON."""

from pathlib import Path

from orchestrator.cli.output import print_json, print_table
from orchestrator.evolution.reader import BEST_PROGRAM
from orchestrator.evolution.records import Summary


def print_summary(summary: Summary, folder: Path, as_json: bool) -> None:
    if as_json:
        print_json(summary.to_json())
        return
    rejected = ", ".join(f"{count} {reason}" for reason, count in summary.rejected.items())
    state = f"{summary.state}: {summary.reason}" if summary.reason else summary.state
    rows = [("State", state), ("Proposer", summary.proposer), ("Rejected", rejected or "none")]
    rows += summary.table()
    if summary.best:
        if summary.best.validation_score is not None:
            rows.append(("Its validation score", f"{summary.best.validation_score:.6g}"))
        rows.append(("Best program", str(folder / BEST_PROGRAM)))
    print_table(rows)
