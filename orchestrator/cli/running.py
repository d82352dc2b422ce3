"""A run in the foreground: progress while it goes, and a quick, orderly stop on a signal."""

import signal
import sys
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from orchestrator.cli.progress import show_progress
from orchestrator.common.errors import ProgramError
from orchestrator.evolution.records import Summary
from orchestrator.runs.run import Run


def run_in_foreground(
    folder: Path,
    open_run: Callable[[], Run],
    metrics_port: int | None = None,
    on_end: Callable[[Summary], None] = lambda _: None,
) -> Summary:
    """Exits, after `on_end`, if a signal stopped the run."""
    signals: list[int] = []

    def on_signal(number: int, _frame: object) -> None:
        signals.append(number)
        run.stop(f"it received {signal.Signals(number).name}")

    with ExitStack() as stack:
        if metrics_port is not None:  # First, so that a port in use leaves no run behind.
            from orchestrator.runs.metrics import RunCollector
            from orchestrator.telemetry.exporter import serve_metrics

            stack.enter_context(
                serve_metrics(metrics_port, RunCollector(lambda: [folder.resolve()]))
            )
        run = open_run()
        for number in (signal.SIGINT, signal.SIGTERM):
            stack.callback(signal.signal, number, signal.signal(number, on_signal))
        summary = run.execute(on_tick=stack.enter_context(show_progress(run)))
    on_end(summary)
    if signals:
        sys.exit(128 + signals[0])
    if summary.state == "failed":
        raise ProgramError(f"{summary.reason}; `antevolve show {folder}` says why")
    return summary
