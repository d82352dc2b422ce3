"""Draws feature importance."""

from pathlib import Path

from orchestrator.common.errors import require
from orchestrator.common.plots import COLOURS, IMAGE_SUFFIXES, new_axes, plain_label, save_figure
from orchestrator.linkpred.analysis.delong import CONFIDENCE
from orchestrator.linkpred.analysis.importance import Importance

_MOST_BARS = 25


def check_plot_path(path: Path) -> None:
    """Refuse a bad path. Call this before the work that it would waste."""
    endings = ", ".join(IMAGE_SUFFIXES)
    require(path.suffix.lower() in IMAGE_SUFFIXES, f"the plot's name must end in {endings}")


def save_plot(importance: Importance, title: str, path: Path) -> None:
    """Draw a bar for each of the most important features, grey where its interval holds zero."""
    shown = dict(list(importance.features.items())[:_MOST_BARS])
    meaning = f"AUC lost when the feature is shuffled, with its {CONFIDENCE:.0%} interval"
    figure, axes = new_axes(8, 1.5 + 0.24 * len(shown), meaning, "")
    axes.barh(
        range(len(shown)),
        [-change.size for change in shown.values()],
        xerr=[change.margin for change in shown.values()],
        color=[COLOURS[0] if change.is_a_loss else "#bbbbbb" for change in shown.values()],
        error_kw={"linewidth": 0.8},
    )
    axes.set_yticks(range(len(shown)), list(map(plain_label, shown)))
    axes.set_ylim(len(shown) - 0.4, -0.6)
    axes.axvline(0, color="black", linewidth=0.8)
    detail = f"AUC {importance.auc:.3f}; top {len(shown)} of {len(importance.features)} features"
    axes.set_title(f"{plain_label(title)}\n{detail}")
    save_figure(figure, path)
