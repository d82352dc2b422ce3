"""The hold-out of an ablation, on which all the winners of one seed meet the same cases."""

import hashlib
import json
import secrets
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from pydantic import BaseModel, Field, ValidationError

from orchestrator.common.errors import InputError
from orchestrator.common.files import read_bytes, write_text
from orchestrator.evolution.holdout import score_draw
from orchestrator.evolution.holdout_scores import samples_of
from orchestrator.sandbox import Sandbox
from orchestrator.tasks.base import Holdout, Scores

_FILE = "ablation-holdout.json"


class Winner(NamedTuple):
    """The best program of a finished run."""

    seed: int
    source: str


class _Stored(BaseModel):
    holdout_secret: int = Field(ge=0)
    draws: dict[str, Scores]


class StudyHoldout:
    """Keeps its secret and each result in the study's folder, so that nothing is scored twice."""

    def __init__(self, folder: Path, holdout: Holdout) -> None:
        self._path, self._holdout = folder / _FILE, holdout
        self._stored = _Stored(holdout_secret=secrets.randbits(63), draws={})
        if self._path.exists():
            try:
                self._stored = _Stored.model_validate_json(read_bytes(self._path))
            except ValidationError:
                advice = "remove it, and the winners are scored again"
                raise InputError(f"{self._path} is damaged: {advice}") from None

    def score_of(self, winner: Winner) -> float | None:
        """Return None until it is measured, or if it fails a case that has no chance score."""
        if self._missing([winner]):
            return None
        draws = [self._stored.draws[_key(winner, draw)] for draw in range(self._holdout.draws)]
        samples = samples_of(draws, self._holdout.chance)
        return fmean(samples) if samples else None

    def lacks(self, winner: Winner) -> bool:
        return bool(self._missing([winner]))

    def measure(self, winners: Iterable[Winner], sandbox: Sandbox) -> None:
        """Score the draws that are missing, and store each one as it ends."""

        def score(winner: Winner, draw: int) -> Scores:
            # Each seed has cases of its own, or the luck of one set would be in every difference.
            secret = (self._stored.holdout_secret + winner.seed) % 2**63
            return score_draw(self._holdout, winner.source, sandbox, secret, draw)

        pool = ThreadPoolExecutor(sandbox.concurrency)
        try:
            keys = {pool.submit(score, *it): _key(*it) for it in self._missing(winners)}
            for done in as_completed(keys):
                self._stored.draws[keys[done]] = done.result()
                write_text(self._path, json.dumps(self._stored.model_dump()))
        finally:  # After an error, closing the sandbox ends the draws that are under way.
            pool.shutdown(wait=False, cancel_futures=True)

    def _missing(self, winners: Iterable[Winner]) -> list[tuple[Winner, int]]:
        wanted = ((it, draw) for it in set(winners) for draw in range(self._holdout.draws))
        return sorted(it for it in wanted if _key(*it) not in self._stored.draws)


def _key(winner: Winner, draw: int) -> str:
    digest = hashlib.sha256(winner.source.encode(errors="backslashreplace")).hexdigest()
    return f"seed {winner.seed}, program {digest[:20]}, draw {draw}"
