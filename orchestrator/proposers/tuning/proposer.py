"""Proposes programs with no language model, no key and no cost."""

from dataclasses import dataclass
from random import Random
from threading import Event

from orchestrator.common.errors import Cancelled, require
from orchestrator.linkpred.breeding.operators import breed, differences
from orchestrator.linkpred.breeding.predictor import Predictor, ignores_links
from orchestrator.proposers.base import Proposal, Proposer, Rejection, Request, Usage
from orchestrator.proposers.tuning.knobs import find_knobs
from orchestrator.proposers.tuning.operators import tune
from orchestrator.tasks.base import Task

_NOTHING_TO_TUNE = "has no number or operator that the offline proposer could change"


def open_offline(task: Task) -> Proposer:
    """Genetic programming for link predictors; for any other program, tuning."""
    return _Offline(task)


@dataclass
class _Offline:
    task: Task
    description: str = "offline genetic programming (not a language model)"
    repairs: bool = False

    def check(self, *, need_prices: bool) -> None:
        source = self.task.initial_program
        try:
            can_change = self._can_breed(source) or bool(find_knobs(source))
        except (SyntaxError, ValueError, RecursionError):
            return  # Admitting the initial program reports this, with its line.
        require(can_change, f"the initial program {_NOTHING_TO_TUNE}; use a language model")

    def propose(self, request: Request, stop: Event) -> Proposal:
        if stop.is_set():
            raise Cancelled
        rng, sources = Random(request.seed), [parent.source for parent in request.parents]
        if self._can_breed(sources[0]):
            parents = [parent for source in sources if (parent := Predictor.read(source))]
            child = breed(parents, rng)
            source, changes = child.source(), differences(parents[0] if parents else None, child)
        else:
            source, changes = tune(sources, rng)
        outcome = source if changes else Rejection("no_code", f"the parent {_NOTHING_TO_TUNE}")
        return Proposal("offline", "", "\n".join(changes), Usage(), outcome)

    def _can_breed(self, source: str) -> bool:
        is_link_prediction = self.task.name == "link-prediction"
        return is_link_prediction and (ignores_links(source) or bool(Predictor.read(source)))
