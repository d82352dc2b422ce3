"""What the proposer is told of the search so far."""

from collections.abc import Sequence

from orchestrator.evolution.reader import RunReader
from orchestrator.evolution.records import Candidate
from orchestrator.proposers.base import Attempt
from orchestrator.proposers.ideas import idea_of

MOST_ATTEMPTS = 16
_LONGEST_ERROR = 200
_LOOKED_AT = 300
"""Only so many of the latest candidates, which keeps a long run as quick as a short one."""


def attempts_near(store: RunReader, parents: Sequence[int]) -> tuple[Attempt, ...]:
    """Choose the children of `parents`, then their siblings, then any, preferring the latest."""
    grandparents = {it for parent in parents for it in store.program(parent).lineage.parents}

    def distance(candidate: Candidate) -> int:
        base = candidate.lineage.parents[0]
        return (
            0 if base in parents else 1 if base in grandparents or candidate.index in parents else 2
        )

    nearest = sorted(store.latest(_LOOKED_AT), key=distance)[:MOST_ATTEMPTS]
    return tuple(_attempt(store, candidate) for candidate in sorted(nearest, key=lambda it: it.id))


def best_case_scores(store: RunReader, programs: Sequence[int]) -> dict[str, float]:
    """For each case, the highest score among `programs`."""
    leading = (case for index in programs for case in store.program_details(index).cases)
    return dict(sorted((case.name, case.score or 0.0) for case in leading))


def _attempt(store: RunReader, candidate: Candidate) -> Attempt:
    parent = store.program(candidate.lineage.parents[0])
    return Attempt(
        parent=candidate.lineage.parents[0],
        index=candidate.index,
        idea=idea_of(store.details(candidate.id).reply),
        outcome=candidate.outcome,
        change=None if candidate.rating is None else candidate.rating - (parent.rating or 0.0),
        error=candidate.message.strip().rpartition("\n")[2][:_LONGEST_ERROR],
    )
