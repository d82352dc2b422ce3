"""Work on several splits, as many at once as the sandbox has room for."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from typing import TypeVar

from orchestrator.linkpred.data.network import Split
from orchestrator.sandbox import Sandbox

Result = TypeVar("Result")


def for_each_split(
    work: Callable[[Split, Sandbox], Result],
    splits: Sequence[Split],
    sandbox: Sandbox,
    on_progress: Callable[[str], object],
) -> list[Result]:
    """Return the results in order. The first failure, or an interruption, ends the rest at once."""
    with (
        ThreadPoolExecutor(sandbox.concurrency) as pool,
        sandbox.with_limits(sandbox.limits) as own,
    ):
        futures = {pool.submit(work, split, own): split for split in splits}
        for done, future in enumerate(as_completed(futures), start=1):
            future.result()
            on_progress(f"finished {futures[future].name} ({done} of {len(splits)})")
    return [future.result() for future in futures]
