"""A benchmark's results, and their means. No mean ever stands on fewer splits than it says."""

import csv
import io
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, fields
from functools import cached_property
from statistics import fmean, stdev
from typing import Any

from orchestrator.common.text import printable, spreadsheet_cell
from orchestrator.linkpred.data.synthetic import Synthetic
from orchestrator.sandbox import Status


@dataclass(frozen=True, kw_only=True)
class Figures:
    """A figure is None if a split that it would cover has failed."""

    auc: float | None = None
    auc_std: float | None = None
    """The standard deviation among the values that `auc` is the mean of, if there are several."""
    average_precision: float | None = None
    seconds: float | None = None
    """The mean time for one split, by the wall clock."""
    cpu_seconds: float | None = None
    peak_memory_bytes: int | None = None
    """The most that any split took, interpreter and libraries included."""
    precision_at_top: float | None = None
    """With `top`, it is the share of hidden links among the best of all absent pairs."""


@dataclass(frozen=True, kw_only=True)
class Measurement(Figures):
    """It holds the figures, or the reason why there are none."""

    status: Status
    message: str = ""


@dataclass(frozen=True, kw_only=True)
class SplitResult(Measurement):
    """This is how one method did on one split."""

    method: str
    network: str
    split: str
    nodes: int
    links: int
    """The observed and the hidden links are counted together."""


@dataclass(frozen=True, kw_only=True)
class NetworkResult(Measurement):
    """This is how one method did on all splits of a network. One failed split fails it."""

    method: str
    network: str
    nodes: int
    links: int
    splits: int
    failed_splits: int


@dataclass(frozen=True, kw_only=True)
class MethodResult(Figures):
    """This is how one method did on a set of networks, each of which counts equally."""

    method: str
    networks: int
    failed_networks: int


@dataclass(frozen=True)
class Benchmark:
    """It holds every method's result on every split, and gives their means."""

    splits: tuple[SplitResult, ...]
    synthetic: Mapping[str, Synthetic]
    """The recipes of the synthetic networks, by name."""

    @cached_property
    def networks(self) -> list[NetworkResult]:
        """Return a row for each network and method."""
        groups = defaultdict(list)
        for result in self.splits:
            groups[result.network, result.method].append(result)
        return [_of_network(results) for results in groups.values()]

    @cached_property
    def means(self) -> list[MethodResult]:
        """Return the means over all networks. A method that failed on any has no figures."""
        return _by_method(self.networks)

    @cached_property
    def common_means(self) -> list[MethodResult]:
        """Return the means over the networks that were finished by every method that works."""
        working = {row.method for row in self.networks if row.status is Status.OK}
        rows = [row for row in self.networks if row.method in working]
        spoilt = {row.network for row in rows if row.status is not Status.OK}
        return _by_method([row for row in rows if row.network not in spoilt])

    def to_json(self) -> dict[str, Any]:
        """Return the result as `antevolve benchmark --json` prints it."""
        parts = ("means", "common_means", "networks", "splits")
        document = {part: [_as_row(result) for result in getattr(self, part)] for part in parts}
        best = {name: recipe.best_possible_auc for name, recipe in self.synthetic.items()}
        return {**document, "best_possible_auc": best}

    def to_csv(self) -> str:
        """Return a row for each network and method, safe to open in a spreadsheet."""
        rows, text = [_as_row(result) for result in self.networks], io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerows([rows[0], *(map(_cell, row.values()) for row in rows)])
        return text.getvalue()


def _of_network(results: Sequence[SplitResult]) -> NetworkResult:
    failures = [result for result in results if result.status is not Status.OK]
    first = (failures or results)[0]
    return NetworkResult(
        method=first.method,
        network=first.network,
        nodes=first.nodes,
        links=first.links,
        splits=len(results),
        failed_splits=len(failures),
        status=first.status,
        message=first.message.strip().rpartition("\n")[2],
        **({} if failures else _averaged(results)),
    )


def _by_method(rows: Sequence[NetworkResult]) -> list[MethodResult]:
    means = []
    for method in dict.fromkeys(row.method for row in rows):
        own = [row for row in rows if row.method == method]
        failed = sum(row.status is not Status.OK for row in own)
        figures = {} if failed else _averaged(own)
        means.append(
            MethodResult(method=method, networks=len(own), failed_networks=failed, **figures)
        )
    return means


def _averaged(results: Sequence[Figures]) -> dict[str, Any]:
    def values(name: str) -> list[Any]:
        return [getattr(result, name) for result in results]

    precisions = values("precision_at_top")
    averaged = ("auc", "average_precision", "seconds", "cpu_seconds")
    return {name: fmean(values(name)) for name in averaged} | {
        "precision_at_top": None if None in precisions else fmean(precisions),
        "auc_std": stdev(values("auc")) if len(results) > 1 else None,
        "peak_memory_bytes": max(values("peak_memory_bytes")),
    }


def _as_row(result: Figures) -> dict[str, Any]:
    """The fields, with those that say what was measured first."""
    measurement = {field.name for field in fields(Measurement)}

    def place(name: str) -> int:
        return (name in measurement) + (name == "precision_at_top")  # Older columns stay put.

    return dict(sorted(asdict(result).items(), key=lambda item: place(item[0])))


def _cell(value: object) -> object:
    return spreadsheet_cell(printable(value)) if isinstance(value, str) else value
