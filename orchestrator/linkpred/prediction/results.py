"""What a prediction returns."""

from collections.abc import Hashable, Iterable
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple


class _ScoredPair(NamedTuple):
    source: Hashable
    target: Hashable
    score: float
    """The higher it is, the likelier a link. It is a rank, not a probability."""


class PredictedLink(_ScoredPair):
    """It unpacks as `source, target, score`. The further attributes are None unless asked for."""

    probability: float | None = None
    """With `check`, it is the chance that the pair is a missing link."""
    evidence: str | None = None
    """With `explain`, it says what joins the two nodes."""

    def to_json(self) -> dict[str, Any]:
        """Return the fields by name, with the further attributes that were asked for."""
        return self._asdict() | vars(self)


@dataclass(frozen=True)
class Estimate:
    """It is a measured value, with the ends of its confidence interval."""

    value: float
    low: float
    high: float


@dataclass(frozen=True)
class Accuracy:
    """It says how well one way of ranking found the hidden links."""

    name: str
    auc: Estimate
    precision: Estimate
    """This share of the top pairs were hidden links. A truly missing link counts as a miss."""


@dataclass(frozen=True)
class Reliability:
    """It holds what `check` found, over `trials` that each hid `hidden_links` links."""

    trials: int
    hidden_links: int
    top: int
    confidence: float
    missing: float
    """The probabilities assume that the network lacks this share of its true links."""
    method: Accuracy
    index: Accuracy
    chance: Accuracy


class Predictions(list[PredictedLink]):
    """It is the list of predicted links, with `notes` on what was assumed, and the `check`."""

    def __init__(
        self, links: Iterable[PredictedLink], notes: list[str], check: Reliability | None
    ) -> None:
        super().__init__(links)
        self.notes, self.check = notes, check

    def to_json(self) -> dict[str, Any]:
        """Return the part of `antevolve predict --json` that this holds."""
        return {
            "notes": self.notes,
            "check": self.check and asdict(self.check),
            "predictions": [link.to_json() for link in self],
        }
