"""How a benchmark looks on a terminal: its progress, and its tables."""

import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import structlog
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, SpinnerColumn, TimeElapsedColumn

from orchestrator.cli.output import note, print_table
from orchestrator.linkpred.analysis.benchmark.results import Benchmark, Figures, MethodResult
from orchestrator.linkpred.analysis.benchmark.run import OnProgress
from orchestrator.sandbox import Status

_HEADER = ("AUC", "std", "avg precision", "seconds", "peak MiB", "top precision")
_LOG_SECONDS = 10
_FAILURES_SHOWN = 20
log = structlog.get_logger()


@contextmanager
def show_progress() -> Iterator[OnProgress]:
    """A live bar on a terminal; a line of log now and then anywhere else."""
    if not sys.stderr.isatty():
        yield _logger()
        return
    columns = (SpinnerColumn(), BarColumn(30), MofNCompleteColumn(), TimeElapsedColumn())
    console = Console(stderr=True)
    with Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        row = bar.add_task("", total=None)
        yield lambda done, total: bar.update(row, completed=done, total=total)


def print_tables(benchmark: Benchmark) -> None:
    has_top = any(row.precision_at_top is not None for row in benchmark.splits)
    header = _HEADER if has_top else _HEADER[:-1]
    print_table(
        [
            (row.network, row.nodes, row.links, row.method, *_cells(row, row.status)[: len(header)])
            for row in benchmark.networks
        ],
        ("network", "nodes", "links", "method", *header),
    )
    total, common = benchmark.means[0].networks, benchmark.common_means
    _print_means(f"Mean over all networks ({total})", benchmark.means, header)
    if common and common[0].networks < total:
        count = common[0].networks
        _print_means(f"Mean over the networks that all of these finished ({count})", common, header)


def note_failures(benchmark: Benchmark) -> None:
    failures = [row for row in benchmark.networks if row.status is not Status.OK]
    for row in failures[:_FAILURES_SHOWN]:
        splits = f"{row.failed_splits} of {row.splits} splits"
        note(f"{row.method} failed on {row.network} ({splits}): {row.message:.300}")
    if unshown := failures[_FAILURES_SHOWN:]:
        note(f"and {len(unshown)} more failures, whose causes --csv and --json give")


def _print_means(title: str, means: Sequence[MethodResult], header: Sequence[str]) -> None:
    print(f"\n{title}")
    rows = [
        (mean.method, *_cells(mean, f"failed on {mean.failed_networks}")[: len(header)])
        for mean in means
    ]
    print_table(rows, ("method", *header))


def _cells(figures: Figures, failure: str) -> tuple[str, ...]:
    if figures.peak_memory_bytes is None:
        return (failure, *"-" * (len(_HEADER) - 1))
    return (
        f"{figures.auc:.4f}",
        "-" if figures.auc_std is None else f"{figures.auc_std:.4f}",
        f"{figures.average_precision:.4f}",
        f"{figures.seconds:.2f}",
        f"{figures.peak_memory_bytes / 2**20:.0f}",
        "-" if figures.precision_at_top is None else f"{figures.precision_at_top:.3f}",
    )


def _logger() -> OnProgress:
    due = 0.0

    def on_progress(done: int, total: int) -> None:
        nonlocal due
        if time.monotonic() >= due or done == total:
            due = time.monotonic() + _LOG_SECONDS
            log.info("progress", done=done, total=total)

    return on_progress
