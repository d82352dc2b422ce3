"""Candidates as text for a terminal."""

from collections.abc import Iterable, Mapping
from typing import Any

from orchestrator.cli.output import print_table
from orchestrator.common.text import printable
from orchestrator.evolution.records import Candidate

_TEXTS = ("message", "source", "diff", "prompt", "reply")


def print_candidates(candidates: Iterable[Candidate]) -> None:
    rows = [
        (
            each.id,
            _shown(each.index),
            each.outcome or "waiting",
            _shown(each.score),
            _shown(each.rating),
            each.lineage.operator,
            _shown(each.lineage.parents),
            each.message.strip().rpartition("\n")[2][:80],
        )
        for each in candidates
    ]
    header = ("id", "index", "outcome", "score", "rating", "operator", "parents", "message")
    print_table(rows, header)


def print_candidate(fields: Mapping[str, Any]) -> None:
    bulky = (*_TEXTS, "cases", "proposed_at")
    print_table((name, _shown(value)) for name, value in fields.items() if name not in bulky)
    if cases := fields["cases"]:
        print()
        columns = ("name", "status", "score", "seconds")
        print_table(([_shown(case[column]) for column in columns] for case in cases), columns)
    for name in _TEXTS:
        if fields[name]:
            print(f"\n==== {name} ====\n{printable(fields[name]).rstrip()}")


def _shown(value: object) -> str:
    if isinstance(value, tuple):
        return ",".join(map(str, value)) or "-"
    return "-" if value is None else f"{value:.6g}" if isinstance(value, float) else str(value)
