"""A mean, with how far off it may be."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean, stdev


@dataclass(frozen=True)
class Estimate:
    mean: float
    margin: float | None
    """This is half of Student's interval, or None for a single value."""

    @classmethod
    def of(cls, values: Sequence[float], confidence: float = 0.95) -> "Estimate":
        from scipy.special import stdtrit

        if (count := len(values)) == 1:
            return cls(values[0], None)
        quantile = float(stdtrit(count - 1, (1 + confidence) / 2))
        return cls(fmean(values), quantile * stdev(values) / count**0.5)

    @property
    def interval(self) -> list[float] | None:
        return None if self.margin is None else [self.mean - self.margin, self.mean + self.margin]

    def describe(self, style: str = ".4f") -> str:
        margin = "" if self.margin is None else f" ± {self.margin:{style.lstrip('+')}}"
        return f"{self.mean:{style}}{margin}"
