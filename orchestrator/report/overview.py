"""What a report says about one run."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from orchestrator.evolution.curves import accepted, record_holders
from orchestrator.evolution.reader import RunReader
from orchestrator.evolution.records import Candidate, Summary


@dataclass(frozen=True)
class Breakdown:
    """How one model, or one operator, fared."""

    name: str
    proposed: int
    accepted: int
    improvements: int
    """Programs that are rated above their best parent."""
    records: int
    """Programs that were the best when they were accepted."""
    cost_usd: float | None


@dataclass(frozen=True)
class Overview:
    name: str
    summary: Summary
    settings: dict[str, Any]
    candidates: list[Candidate]

    @classmethod
    def of(cls, reader: RunReader, name: str) -> "Overview":
        with reader.snapshot():
            return cls(name, reader.summary(), reader.settings, reader.candidates())

    @cached_property
    def programs(self) -> list[Candidate]:
        return accepted(self.candidates)

    @property
    def figures(self) -> dict[str, str]:
        return dict(self.summary.headline() + self.summary.table())

    @property
    def is_validated(self) -> bool:
        return any(program.validation_score is not None for program in self.programs)

    @property
    def islands_merge_at(self) -> int | None:
        """None if there were no islands, or they have not merged yet."""
        merge: int = self.settings["island_programs"]
        return merge if self.settings["islands"] > 1 and 1 < merge <= len(self.programs) else None

    def lineage(self) -> list[Candidate]:
        """From the initial program to the best, always through the best parent."""
        line = record_holders(self.programs)[-1:]
        while line and line[-1].lineage.parents:
            line.append(self.programs[line[-1].lineage.parents[0]])
        return line[::-1]

    def by_model(self) -> list[Breakdown]:
        return self._break_down(lambda candidate: candidate.model or "")

    def by_operator(self) -> list[Breakdown]:
        return self._break_down(lambda candidate: candidate.lineage.operator)

    def _break_down(self, key: Callable[[Candidate], str]) -> list[Breakdown]:
        groups = defaultdict(list)
        for candidate in self.candidates[1:]:
            groups[key(candidate)].append(candidate)
        holders = {holder.id for holder in record_holders(self.programs)}
        rows = []
        for name, group in sorted(groups.items()):
            costs = [each.usage.cost_usd for each in group if each.usage.cost_usd is not None]
            row = Breakdown(
                name=name,
                proposed=len(group),
                accepted=len(accepted(group)),
                improvements=sum(map(self._improves, group)),
                records=sum(each.id in holders for each in group),
                cost_usd=sum(costs) if len(costs) == len(group) else None,
            )
            rows.append(row)
        return rows

    def _improves(self, candidate: Candidate) -> bool:
        parent = self.programs[candidate.lineage.parents[0]]
        return candidate.rating is not None and candidate.rating > (parent.rating or 0.0)
