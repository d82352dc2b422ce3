"""The paper's three comparisons of methods, drawn from a benchmark."""

from collections.abc import Callable
from itertools import cycle
from pathlib import Path
from statistics import fmean, geometric_mean
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from orchestrator.common.plots import COLOURS, new_axes, plain_label, save_figure
from orchestrator.linkpred.analysis.benchmark.results import Benchmark, NetworkResult

_SIZE = (8, 4.5)
_MARKERS = "os^vDPXh"
_BOUND: dict[str, Any] = {"color": "black", "linestyle": "--", "linewidth": 1, "marker": "_"}
_NETWORKS_FOR_A_TREND = 10


def save_plots(benchmark: Benchmark, folder: Path) -> None:
    """Draw into `folder`. A plot that would have nothing to show is left out."""
    if all(row.auc is None for row in benchmark.networks):
        return
    save_figure(auc_by_size(benchmark), folder / "auc-by-size.png")
    save_figure(time_by_size(benchmark), folder / "time-by-size.png")
    kinds = [recipe.kind for recipe in benchmark.synthetic.values()]
    for kind in set(kinds):
        if kinds.count(kind) > 1:
            save_figure(synthetic_sweep(benchmark, kind), folder / f"{kind}-sweep.png")


def auc_by_size(benchmark: Benchmark) -> Figure:
    """A dot for each network, and each method's moving average."""
    figure, axes = new_axes(*_SIZE, "Links", "AUC")
    _draw_by_size(axes, benchmark, "auc", fmean)
    return _with_legend(figure, benchmark)


def time_by_size(benchmark: Benchmark) -> Figure:
    """Seconds for one split against links, both on logarithmic scales."""
    figure, axes = new_axes(*_SIZE, "Links", "Seconds for one split")
    _draw_by_size(axes, benchmark, "seconds", geometric_mean)
    axes.set_yscale("log")
    return _with_legend(figure, benchmark)


def synthetic_sweep(benchmark: Benchmark, kind: str) -> Figure:
    """AUC and its spread on the synthetic networks of one kind, under the best possible."""
    figure, axes = new_axes(*_SIZE, f"Share of nodes in {kind}s", "AUC")
    recipes = [recipe for recipe in benchmark.synthetic.values() if recipe.kind == kind]
    recipes.sort(key=lambda recipe: recipe.structure_nodes / recipe.node_count)
    shares = [recipe.structure_nodes / recipe.node_count for recipe in recipes]
    best = [recipe.best_possible_auc for recipe in recipes]
    (bound,) = axes.plot(shares, best, label="best possible", **_BOUND)
    for method, style in _styles(benchmark).items():
        found = {row.network: (row.auc, row.auc_std or 0) for row in _finished(benchmark, method)}
        aucs, spreads = np.array([found.get(recipe.name, (np.nan, 0)) for recipe in recipes]).T
        axes.errorbar(shares, aucs, spreads, **style)
    return _with_legend(figure, benchmark, bound)


def _draw_by_size(
    axes: Axes, benchmark: Benchmark, measure: str, mean: Callable[[list[float]], float]
) -> None:
    for method, style in _styles(benchmark).items():
        rows = sorted(_finished(benchmark, method), key=lambda row: row.links)
        links, values = [row.links for row in rows], [getattr(row, measure) for row in rows]
        if len(rows) < _NETWORKS_FOR_A_TREND:
            axes.plot(links, values, **style)
            continue
        dots: dict[str, Any] = style | {"linestyle": "", "alpha": 0.35, "markersize": 3}
        axes.plot(links, values, **dots)
        reach = max(2, len(rows) // 8)
        trend = [mean(values[max(0, at - reach) : at + reach + 1]) for at in range(len(rows))]
        axes.plot(links, trend, color=style["color"], linewidth=2, zorder=3)
    axes.set_xscale("log")


def _with_legend(figure: Figure, benchmark: Benchmark, *others: Line2D) -> Figure:
    handles, styles = list(others), _styles(benchmark)
    for mean in benchmark.means:
        failures = f"\n(failed on {mean.failed_networks} of {mean.networks})"
        label = plain_label(mean.method[-32:]) + (failures if mean.failed_networks else "")
        handles.append(Line2D([], [], label=label, **styles[mean.method]))
    figure.legend(handles=handles, loc="outside right upper", frameon=False)
    return figure


def _styles(benchmark: Benchmark) -> dict[str, dict[str, Any]]:
    return {
        mean.method: {"color": colour, "marker": marker, "markersize": 5}
        for mean, colour, marker in zip(benchmark.means, cycle(COLOURS), cycle(_MARKERS))
    }


def _finished(benchmark: Benchmark, method: str) -> list[NetworkResult]:
    return [row for row in benchmark.networks if row.method == method and row.auc is not None]
