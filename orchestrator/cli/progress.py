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
from orchestrator.evolution.records import Best
from orchestrator.runs.run import Run
from orchestrator.telemetry.logs import muted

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
    row = bar.add_task("starting", total=run.settings.stop.programs)
    first, started = run.store.summary(), time.monotonic()
    shown = started

    def tick() -> None:
        nonlocal shown
        if time.monotonic() - shown < (0.5 if is_live else 10):
            return
        now, shown = run.store.summary(), time.monotonic()
        left = seconds_left(run.settings.stop, first, now, shown - started)
        figures = {
            "best": f"{now.best.rating:.4f}" if now.best else "-",
            "holdout": _holdout(now.best),
            "rejected": sum(now.rejected.values()),
            "acceptance": f"{now.acceptance_rate:.0%}",
            "spent": now.spend,
            "left": "-" if left is None else str(timedelta(seconds=round(left))),
        }
        if is_live:
            text = "  ".join(f"{name} {figure}" for name, figure in figures.items())
            bar.update(row, completed=now.accepted, description=text)
        else:
            log.info("progress", accepted=now.accepted, **figures)

    if is_live:
        with bar, muted("judged"):  # Or each new best would scroll away.
            yield tick
    else:
        yield tick


def _holdout(best: Best | None) -> str:
    if not best or best.holdout_score is None:
        return "-"
    return f"{best.holdout_score:.4f}{' (suspect)' * best.suspect}"
