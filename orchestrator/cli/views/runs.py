"""A run's figures, an evaluation and a study, for people or as JSON."""

from pathlib import Path

from orchestrator.cli.output import note, print_json, print_table
from orchestrator.evolution.reader import BEST_PROGRAM
from orchestrator.evolution.records import Summary
from orchestrator.evolution.study import Study
from orchestrator.tasks.base import Evaluation


def print_summary(summary: Summary, folder: Path, as_json: bool) -> None:
    if as_json:
        print_json(summary.to_json())
        return
    rejected = ", ".join(f"{count} {reason}" for reason, count in summary.rejected.items())
    state = f"{summary.state}: {summary.reason}" if summary.reason else summary.state
    rows = [("State", state), ("Proposer", summary.proposer), ("Rejected", rejected or "none")]
    rows += summary.table()
    if summary.best:
        rows.append(("Best program", str(folder / BEST_PROGRAM)))
    print_table([*summary.headline(), *rows])


def print_evaluation(result: Evaluation, as_json: bool) -> None:
    if as_json:
        print_json(result.to_json())
    else:
        rows = [(case.name, case.status, case.score, case.seconds) for case in result.cases]
        rows.append(("mean", result.status, result.score, sum(row[3] for row in rows)))
        print_table(
            [
                (name, status if score is None else f"{score:.6g}", f"{seconds:.2f}")
                for name, status, score, seconds in rows
            ],
            header=("case", "score", "seconds"),
        )
        if result.message:
            note(result.message)


def print_study(study: Study, plot: Path, as_json: bool) -> None:
    if as_json:
        print_json(study.to_json())
    else:
        change = ("against the baseline", "standard error")
        if study.holdout:
            print_table(study.table("holdout"), ("variant", "seeds", "hold-out score", *change))
            print()
        print_table(study.table("training"), ("variant", "seeds", "training score", *change))
    if study.holdout:
        note(f"The winners of each seed are scored on the same {study.holdout}.")
    note(f"Intervals are 95%. The plot is {plot}.")
    if not study.is_complete:
        note("Some runs have not finished, and are left out. The same command resumes them.")
