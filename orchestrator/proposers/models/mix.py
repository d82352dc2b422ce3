"""The models that a run draws from. One that proves unusable leaves, and the others go on."""

import math
import random
import time
from collections.abc import Sequence
from threading import Lock

import structlog

from orchestrator.common.errors import ModelError
from orchestrator.proposers.settings import WeightedModel

log = structlog.get_logger()


class UnusableModelError(Exception):
    """A model will give no useful reply for `seconds`, or until the user acts."""

    def __init__(self, cause: str, seconds: float = math.inf) -> None:
        super().__init__(cause)
        self.seconds = seconds


class Mix:
    def __init__(self, models: Sequence[WeightedModel]) -> None:
        self.models = [model for model in models if model.weight]
        self._absences: dict[WeightedModel, tuple[float, UnusableModelError]] = {}
        self._lock = Lock()

    @property
    def description(self) -> str:
        total = sum(model.weight for model in self.models)
        shares = [f"{model.name} ({model.weight / total:.0%})" for model in self.models]
        return ", ".join(shares) if len(shares) > 1 else self.models[0].name

    def choose(self, chance: random.Random, wanted: str | None = None) -> WeightedModel:
        """Draw a usable model, unless `wanted` names one. Raises `ModelError` if none is left."""
        if not (usable := [model for model in self.models if not self._absence(model)]):
            raise ModelError(". ".join(str(error) for _, error in self._absences.copy().values()))
        named = [model for model in usable if model.name == wanted]
        return (named or chance.choices(usable, [model.weight for model in usable]))[0]

    def require(self, model: WeightedModel) -> None:
        """Raise `UnusableModelError` if `model` has left."""
        if error := self._absence(model):
            raise UnusableModelError(str(error), error.seconds)

    def drop(self, model: WeightedModel, error: UnusableModelError) -> None:
        with self._lock:
            if self._absence(model):
                return
            self._absences[model] = time.monotonic() + error.seconds, error
        if not all(map(self._absence, self.models)):
            period = f" for {error.seconds / 60:g} minutes" if error.seconds < math.inf else ""
            log.warning(f"{model.name} leaves the mix{period}", cause=str(error))

    def _absence(self, model: WeightedModel) -> UnusableModelError | None:
        until, error = self._absences.get(model, (-math.inf, None))
        return error if time.monotonic() < until else None
