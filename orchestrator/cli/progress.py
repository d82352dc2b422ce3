"""A run as it goes: a live bar on a terminal, a line of log now and then anywhere else."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta

import structlog
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, SpinnerColumn, TextColumn

from orchestrator.evolution.budget import seconds_left
from orchestrator.evolution.records import Summary
from orchestrator.runs.run import Run
from orchestrator.telemetry.logs import muted

_STARTING = "starting"
_ALWAYS_LOGGED: dict[str, object] = dict.fromkeys(("best", "acceptance", "spent", "left"), "-")
"""Programs that read the log count on these fields."""
log = structlog.get_logger()


@contextmanager
def show_progress(run: Run) -> Iterator[Callable[[], None]]:
    """Yields the function to call often."""
    is_live = sys.stderr.isatty()
    columns = (
        SpinnerColumn(),
        BarColumn(10),
        MofNCompleteColumn(),
        TextColumn("{task.description}"),
    )
    bar = Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
    row = bar.add_task(_STARTING, total=run.settings.stop.programs)
    first, started = run.store.summary(), time.monotonic()
    shown = started

    def tick() -> None:
        nonlocal shown
        if time.monotonic() - shown < (0.5 if is_live else 10):
            return
        now, shown = run.store.summary(), time.monotonic()
        figures = known_figures(now, seconds_left(run.settings.stop, first, now, shown - started))
        if is_live:
            text = "  ".join(f"{name} {figure}" for name, figure in figures.items())
            bar.update(row, completed=now.accepted, description=text or _STARTING)
        else:
            log.info("progress", accepted=now.accepted, **(_ALWAYS_LOGGED | figures))

    if is_live:
        with bar, muted("judged"):  # Or each new best would scroll away.
            yield tick
    else:
        yield tick


def known_figures(summary: Summary, left: float | None) -> dict[str, object]:
    """Return the figures to show, without those that have no value yet."""
    if not (best := summary.best):
        return {}
    figures: dict[str, object] = {"best": f"{best.rating:.4f}"}
    if best.holdout_score is not None:
        figures["holdout"] = f"{best.holdout_score:.4f}{' (suspect)' * best.suspect}"
    if summary.rejected or summary.accepted > 1:
        figures["rejected"] = sum(summary.rejected.values())
        figures["acceptance"] = f"{summary.acceptance_rate:.0%}"
    figures["spent"] = summary.spend
    if left is not None:
        figures["left"] = str(timedelta(seconds=round(left)))
    return figures
