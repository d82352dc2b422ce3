"""Scores a run's leaders on cases that the search never sees. Nothing here feeds back into it."""

import secrets
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import structlog

from orchestrator.common.errors import SandboxError
from orchestrator.evolution.holdout_scores import HeldOut, samples_of, subject_of
from orchestrator.evolution.writer import RunWriter
from orchestrator.sandbox import Sandbox, Status
from orchestrator.tasks.base import Holdout, Results, Scores

_REST = 4
"""While the search goes on, each scoring is followed by a rest this many times as long."""
_POLL_SECONDS = 0.1
log = structlog.get_logger()


class HoldoutScorer:
    def __init__(self, store: RunWriter, holdout: Holdout, sandbox: Sandbox) -> None:
        self._store, self._holdout, self._sandbox = store, holdout, sandbox
        self._secret = store.prepare_holdout(holdout.description, secrets.randbits(63))

    def follow(self, best_index: Callable[[], int], search_goes_on: Callable[[], bool]) -> None:
        """Score the best program now and then, and return once the last best is scored."""
        for name, source in self._holdout.references.items():
            if not self._store.held_out(name):
                draws = self._draw_all(source)
                # A reference that breaks this run's limits is left out, not counted as weak.
                self._store.set_held_out(name, HeldOut(draws, samples_of(draws, None)))
        self._score(0)
        due = 0.0
        while search_goes_on():
            if (started := time.monotonic()) >= due:
                self._score(best_index())
                due = time.monotonic() + max(_REST * (time.monotonic() - started), 1)
            time.sleep(_POLL_SECONDS)
        self._score(best_index())

    def _score(self, index: int) -> None:
        if self._store.held_out(subject_of(index)):
            return
        source = self._store.program_details(index).source or ""
        twins = (name for name, it in self._holdout.references.items() if it == source)
        twin = self._store.held_out(next(twins, ""))  # A run may begin from a reference.
        draws = twin.draws if twin else self._draw_all(source)
        others = {
            name: Results(self._training(0) if name == subject_of(0) else {}, it.draws)
            for name, it in self._store.baselines().items()
            if it.samples or name == subject_of(0)
        }
        program = Results(self._training(index), draws)
        suspicion = self._holdout.suspicion(program, others) if all(draws) else ""
        result = HeldOut(draws, samples_of(draws, self._holdout.chance), suspicion)
        self._store.set_held_out(subject_of(index), result)
        if suspicion:
            log.warning(f"program {index} is suspect: {suspicion}")

    def _training(self, index: int) -> Scores:
        return {case.name: case.score for case in self._store.program_details(index).cases}

    def _draw_all(self, source: str) -> list[Scores]:
        draw = partial(score_draw, self._holdout, source, self._sandbox, self._secret)
        with ThreadPoolExecutor(min(self._sandbox.concurrency, self._holdout.draws)) as pool:
            return list(pool.map(draw, range(self._holdout.draws)))


def score_draw(holdout: Holdout, source: str, sandbox: Sandbox, secret: int, draw: int) -> Scores:
    """Return only the numbers, since a message could quote a held-out case."""
    result = holdout.score(source, sandbox, secret, draw)
    if result.status is Status.SANDBOX_ERROR:
        raise SandboxError(result.message)
    return {case.name: case.score for case in result.cases}
