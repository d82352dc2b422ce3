"""Runs every method on every split, as many at once as the sandbox has room for."""

import tempfile
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import fields, replace
from pathlib import Path
from threading import Lock
from typing import Any

from orchestrator.common.config import build, refuse_unknown
from orchestrator.common.errors import InputError, SandboxError
from orchestrator.common.settings import declared
from orchestrator.linkpred.analysis.benchmark.cache import ResultCache
from orchestrator.linkpred.analysis.benchmark.inputs import HashedSplit, Method
from orchestrator.linkpred.analysis.benchmark.precision import precision_at_top
from orchestrator.linkpred.analysis.benchmark.results import Benchmark, Measurement, SplitResult
from orchestrator.linkpred.analysis.benchmark.settings import BenchmarkSettings
from orchestrator.linkpred.data.datasets import recipes_for, splits_for
from orchestrator.linkpred.scoring import Scored, score_split
from orchestrator.sandbox import Limits, Sandbox, SandboxSettings, Session, Status

OnProgress = Callable[[int, int], None]
"""It is called after each result, with how many there are and how many there will be."""


def benchmark(*, on_progress: OnProgress | None = None, **settings: Any) -> Benchmark:
    """Score methods on the same splits. Keyword arguments are named as the command's flags.

    A method's failure is a result. Raises `InputError` before any method runs, and `SandboxError`
    if no sandbox can be had; with `out`, the results so far are kept.
    """
    refuse_unknown(settings, declared(BenchmarkSettings, Limits, SandboxSettings))
    chosen, limits = build(BenchmarkSettings, settings), build(Limits, settings)
    where = replace(build(SandboxSettings, settings), warm=0)
    methods = [Method.load(name, for_top=bool(chosen.top)) for name in dict.fromkeys(chosen.method)]
    splits = [HashedSplit.of(split) for split in splits_for(chosen)]
    for folder in filter(None, (chosen.out, chosen.save_splits, chosen.plots)):
        _make_folder(folder)
    if chosen.save_splits:
        for hashed in splits:
            hashed.save(chosen.save_splits)

    work = _Queues(methods, splits, chosen, limits, on_progress)
    if work.is_left:
        with Sandbox(limits, where) as sandbox:
            work.finish(sandbox)

    result = Benchmark(work.results(), recipes_for(chosen))
    if chosen.plots:
        from orchestrator.linkpred.analysis.benchmark.plots import save_plots

        save_plots(result, chosen.plots)
    return result


class _Queues:
    """For each method, a queue of the splits that it has no result on, the smallest first."""

    def __init__(
        self,
        methods: Sequence[Method],
        splits: Sequence[HashedSplit],
        settings: BenchmarkSettings,
        limits: Limits,
        on_progress: OnProgress | None,
    ) -> None:
        self._methods, self._splits, self._settings = methods, splits, settings
        self._cache = ResultCache(settings.out, settings, limits) if settings.out else None
        self._on_progress, self._lock = on_progress, Lock()
        self._done: dict[tuple[Method, HashedSplit], SplitResult] = {}
        self._queues = {method: deque[HashedSplit]() for method in methods}
        for hashed in sorted(splits, key=lambda hashed: hashed.link_count):
            for method in methods:
                if self._cache and (kept := self._cache.find(method, hashed)):
                    self._done[method, hashed] = _result(method, hashed, kept)
                else:
                    self._queues[method].append(hashed)
        self._report()

    @property
    def is_left(self) -> bool:
        return any(self._queues.values())

    def finish(self, sandbox: Sandbox) -> None:
        count = min(sandbox.concurrency, sum(map(len, self._queues.values())))
        # The sandbox closes first: after an error or Ctrl-C, that is what ends the threads.
        with ThreadPoolExecutor(count, "benchmark") as threads, sandbox:
            for worker in as_completed(threads.submit(self._work, sandbox) for _ in range(count)):
                worker.result()

    def results(self) -> tuple[SplitResult, ...]:
        return tuple(self._done[method, each] for each in self._splits for method in self._methods)

    def _work(self, sandbox: Sandbox) -> None:
        for method, queue in self._queues.items():
            with sandbox.session(method.source) as session:
                for hashed in _drain(queue):
                    self._record(method, hashed, self._measure(method, hashed, session))

    def _measure(self, method: Method, hashed: HashedSplit, session: Session) -> SplitResult:
        session.restart_clock()
        settings, precision = self._settings, None
        scored = score_split(method.source, hashed.split, session, settings.protocol)
        if settings.top and scored.status is Status.OK:
            session.restart_clock()
            ranked, precision = precision_at_top(method.ranker, hashed.split, session, settings)
            scored = ranked if precision is None else scored
        if scored.status is Status.SANDBOX_ERROR:
            raise SandboxError(scored.message)
        return replace(_result(method, hashed, scored), precision_at_top=precision)

    def _record(self, method: Method, hashed: HashedSplit, result: SplitResult) -> None:
        with self._lock:
            if self._cache:
                self._cache.add(method, hashed, result)
            self._done[method, hashed] = result
            self._report()

    def _report(self) -> None:
        if self._on_progress:
            self._on_progress(len(self._done), len(self._methods) * len(self._splits))


def _drain(queue: deque[HashedSplit]) -> Iterator[HashedSplit]:
    """The splits that this thread gets, while others take from the same queue."""
    while True:
        try:
            yield queue.popleft()
        except IndexError:
            return


def _result(method: Method, hashed: HashedSplit, measurement: Measurement | Scored) -> SplitResult:
    measured = [field.name for field in fields(Measurement) if hasattr(measurement, field.name)]
    return SplitResult(
        method=method.name,
        network=hashed.split.network,
        split=hashed.split.name,
        nodes=hashed.split.node_count,
        links=hashed.link_count,
        **{name: getattr(measurement, name) for name in measured},
    )


def _make_folder(folder: Path) -> None:
    """Tried before the work, which must not end with nowhere to put its results."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(f"cannot use {folder} as a folder: {error.strerror}") from None
