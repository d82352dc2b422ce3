"""What runs have done and used, in figures that add up over runs and never fall."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from orchestrator.common.config import build
from orchestrator.evolution.admission import ACCEPTED
from orchestrator.evolution.reader import DATABASE, RunReader
from orchestrator.evolution.records import Summary
from orchestrator.proposers.base import Usage
from orchestrator.proposers.settings import ProposerSettings

_TOLD_BY_THE_LOCK = ("running", "interrupted")  # One turns into the other with no file changed.


@dataclass(frozen=True)
class Tally:
    """The service stores it as JSON, so a field may be added, but never renamed."""

    candidates: dict[str, float] = field(default_factory=dict)
    """The judged ones by outcome, initial programs included."""
    input_tokens: dict[str, float] = field(default_factory=dict)
    """By model, as are the next three."""
    output_tokens: dict[str, float] = field(default_factory=dict)
    cost_usd: dict[str, float] = field(default_factory=dict)
    """Of the replies whose price is known."""
    unpriced: dict[str, float] = field(default_factory=dict)
    """The runs that have other replies too."""
    initial_programs: int = 0
    estimated_cost_usd: float = 0.0
    """Of requests that were given up, and may have been billed."""

    @property
    def spent(self) -> float:
        return sum(self.cost_usd.values()) + self.estimated_cost_usd

    @classmethod
    def sum(cls, tallies: Iterable["Tally"]) -> "Tally":
        total = dict(vars(cls()))
        for name, figures in (item for tally in tallies for item in vars(tally).items()):
            if isinstance(figures, dict):
                for key, figure in figures.items():
                    total[name][key] = total[name].get(key, 0) + figure
            else:
                total[name] += figures
        return cls(**total)


@dataclass(frozen=True)
class Reading:
    """One run at one moment."""

    summary: Summary
    tally: Tally
    max_cost: float | None


class Readings:
    """Reads runs. One that has ended is read again only when its files have changed."""

    def __init__(self) -> None:
        self._known: dict[Path, tuple[object, Reading]] = {}

    def read(self, folder: Path) -> Reading:
        """Raises `InputError` where `folder` holds no readable run."""
        stamp = _stamp(folder)
        known_stamp, reading = self._known.get(folder, (None, None))
        if reading is None or stamp != known_stamp or reading.summary.state in _TOLD_BY_THE_LOCK:
            reading = _read(folder)
            self._known[folder] = stamp, reading
        return reading

    def last(self, folder: Path) -> Reading | None:
        return self._known.get(folder, (None, None))[1]

    def forget(self, folder: Path) -> None:
        self._known.pop(folder, None)


def _stamp(folder: Path) -> object:
    stamps = []
    for name in (DATABASE, f"{DATABASE}-wal"):
        with suppress(OSError):
            status = (folder / name).stat()
            stamps.append((name, status.st_mtime_ns, status.st_size))
    return stamps


def _read(folder: Path) -> Reading:
    with RunReader(folder) as reader:
        # Outside the snapshot: it looks again at a run that ends just now.
        summary = reader.summary()
        with reader.snapshot():
            known, whole = reader.usage_by_model(known_costs_only=True), reader.usage_by_model()
        settings = reader.settings
    unused = {model.name: Usage() for model in build(ProposerSettings, settings).mix}
    usage = unused | {model: it for model, it in known.items() if model}
    tally = Tally(
        candidates={ACCEPTED: summary.accepted, **summary.rejected},
        input_tokens={model: it.input_tokens for model, it in usage.items()},
        output_tokens={model: it.output_tokens for model, it in usage.items()},
        cost_usd={model: it.cost_usd or 0 for model, it in usage.items()},
        unpriced={model: 1 for model, it in whole.items() if model and it.cost_usd is None},
        initial_programs=int(summary.best is not None),
        estimated_cost_usd=summary.estimated_cost_usd,
    )
    return Reading(summary, tally, settings["max_cost"])
