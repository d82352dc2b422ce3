"""Proposes programs with no language model, no key and no cost."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from random import Random
from threading import Event

from orchestrator.common.errors import Cancelled, require
from orchestrator.proposers.base import Proposal, Rejection, Request, Usage
from orchestrator.proposers.tuning.knobs import find_knobs
from orchestrator.proposers.tuning.operators import tune
from orchestrator.tasks.base import Task

_NOTHING_TO_TUNE = "has no number or operator that the offline proposer could change"


@dataclass
class OfflineProposer:
    """It breeds with the task's own `Breeder` where it can, and tunes any other program."""

    task: Task
    description: str = "offline genetic programming (not a language model)"
    repairs: bool = False

    def check(self, *, need_prices: bool) -> None:
        source = self.task.initial_program
        try:
            can_change = self._operator(source) is not tune or bool(find_knobs(source))
        except (SyntaxError, ValueError, RecursionError):
            return  # Admitting the initial program reports this, with its line.
        require(can_change, f"the initial program {_NOTHING_TO_TUNE}; use a language model")

    def propose(self, request: Request, stop: Event) -> Proposal:
        if stop.is_set():
            raise Cancelled
        sources = [parent.source for parent in request.parents]
        source, changes = self._operator(sources[0])(sources, Random(request.seed))
        outcome = source if changes else Rejection("no_code", f"the parent {_NOTHING_TO_TUNE}")
        return Proposal("offline", "", "\n".join(changes), Usage(), outcome)

    def close(self) -> None:
        """It holds nothing."""

    def _operator(self, source: str) -> Callable[[Sequence[str], Random], tuple[str, list[str]]]:
        breeder = self.task.breeder
        return breeder.breed if breeder and breeder.can_breed(source) else tune
