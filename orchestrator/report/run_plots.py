"""Plots of evolution runs."""

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from orchestrator.common.plots import COLOURS, new_axes, plain_label
from orchestrator.evolution.curves import best_so_far, record_holders
from orchestrator.evolution.records import Candidate
from orchestrator.evolution.study import Measure, Study
from orchestrator.report.overview import Overview

_BLUE, _ORANGE, _GREEN, _RED = COLOURS[:4]


def evolution(run: Overview, link_prefix: str | None = None) -> Figure:
    """The paper's Figure 1. With `link_prefix`, each dot links to it and its candidate's id."""
    figure, axes = _by_index()
    if not run.programs:
        return figure
    size = 26 if len(run.programs) <= 300 else 12
    dots = axes.scatter(*_points(run.programs), s=size, c=_BLUE, alpha=0.55, lw=0, label="program")
    if link_prefix:
        dots.set_urls([f"{link_prefix}{program.id}" for program in run.programs])
        dots.set_zorder(3)
    lineage = run.lineage()
    axes.plot(*_points(lineage), color=_RED, lw=1.5, label="lineage of the best")
    axes.scatter(*_points(lineage[-1:]), s=240, c=_ORANGE, marker="*", label="best", zorder=2.5)
    if run.is_validated:
        _draw_record(axes, run, "best so far: rating", "black")
        _draw_record(axes, run, "best so far: validation", _GREEN, validated=True)
    if merge := run.islands_merge_at:
        axes.axvline(merge - 0.5, color="grey", ls="--", lw=1, label="islands merge")
    figure.legend(loc="outside upper center", ncols=6, frameon=False, fontsize="small")
    return figure


def comparison(runs: Sequence[Overview]) -> Figure:
    """Draw the best rating so far of several runs."""
    figure, axes = _by_index("Best rating so far")
    for number, run in enumerate(runs):
        colour, label = COLOURS[number % len(COLOURS)], plain_label(run.name)
        _draw_record(axes, run, label, colour)
        if run.is_validated:
            _draw_record(axes, run, f"{label}: validation", colour, validated=True)
    axes.legend(frameon=False, loc="lower right")
    return figure


def spend(run: Overview) -> Figure:
    """Draw the best rating against money, or against proposals, if they are free or unpriced."""
    in_dollars = bool(run.summary.cost_usd)
    figure, axes = new_axes(5, 3.1, "Spend (USD)" if in_dollars else "Proposals", "Best rating")
    spent, totals = 0.0, {}
    for candidate in run.candidates:
        spent += candidate.usage.cost_usd or 0.0
        totals[candidate.id] = spent if in_dollars else candidate.id
    # Programs are accepted out of order, but none before its own reply was paid for.
    x: list[float] = []
    y: list[float] = []
    for holder in record_holders(run.candidates):
        x.append(max([totals[holder.id], *x[-1:]]))
        y.append(holder.rating or 0.0)
    if y:
        axes.step([*x, max(totals.values())], [*y, y[-1]], where="post", color=_BLUE)
    return figure


def ablation(study: Study) -> Figure:
    """Draw each variant's mean curve, and beside it the winners' scores with a 95% interval."""
    figure = Figure(figsize=(10, 4.2), layout="constrained")
    curves, winners = figure.subplots(1, 2, width_ratios=(3, 2))
    measure: Measure = "holdout" if study.holdout else "training"
    curves.set(xlabel="Program index", ylabel="Training score of the best, mean over seeds")
    kind = "Hold-out" if study.holdout else "Training"
    winners.set(xlabel=f"{kind} score, with 95% interval")
    for row, (variant, colour) in enumerate(zip(study.variants, COLOURS, strict=False)):
        if means := [estimate.mean for estimate in variant.mean_curve()]:
            curves.step(range(len(means)), means, where="post", color=colour, label=variant.name)
        if mean := study.mean(variant, measure):
            scores = list(variant.scores(measure).values())
            winners.scatter(scores, [row + 0.2] * len(scores), color=colour, s=14, alpha=0.6)
            winners.errorbar(mean.mean, row, xerr=mean.margin, color=colour, marker="o", capsize=4)
    winners.set_yticks(range(len(study.variants)), [variant.name for variant in study.variants])
    winners.invert_yaxis()
    curves.xaxis.set_major_locator(MaxNLocator(integer=True, steps=(1, 2, 5, 10)))
    if curves.lines:
        curves.legend(frameon=False, loc="lower right")
    return figure


def _by_index(y_label: str = "Rating") -> tuple[Figure, Axes]:
    figure, axes = new_axes(10, 4.2, "Program index", y_label)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=(1, 2, 5, 10)))
    return figure, axes


def _points(programs: Sequence[Candidate]) -> tuple[list[int], list[float]]:
    return [each.index or 0 for each in programs], [each.rating or 0.0 for each in programs]


def _draw_record(
    axes: Axes, run: Overview, label: str, colour: str, validated: bool = False
) -> None:
    curve = best_so_far(run.candidates, "validation_score" if validated else "rating")
    style = "--" if validated else "-"
    axes.step(range(len(curve)), curve, where="post", color=colour, ls=style, lw=1.3, label=label)
