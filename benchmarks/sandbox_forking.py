"""What an offline evolution gains from forked containers: the same run, with and without them."""

import argparse
import tempfile
import time
from pathlib import Path

from orchestrator.runs.run import Run
from orchestrator.runs.settings import RunSettings
from orchestrator.sandbox import Sandbox
from orchestrator.sandbox.backends.local.backend import LocalBackend


def evolve(programs: int, *, forks: bool) -> tuple[float, str]:
    """Return the run's seconds, and its best program."""
    # One flow makes the two runs judge the same candidates.
    settings = RunSettings.of(
        {"llm": "offline", "programs": programs, "flows": 1, "sandbox": "local"}
    )
    started = time.perf_counter()
    backend = LocalBackend(settings.sandbox)
    backend.templates.obstacle = "" if forks else "the benchmark turns it off"
    with tempfile.TemporaryDirectory() as folder:
        with Sandbox(settings.limits, settings.sandbox, backend=backend) as sandbox:
            Run.create(Path(folder, "run"), settings).execute(sandbox)
        return time.perf_counter() - started, Path(folder, "run", "best.py").read_text()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--programs", type=int, default=20)
    programs = parser.parse_args().programs
    (slow, best), (fast, same) = (evolve(programs, forks=forks) for forks in (False, True))
    assert best == same, "the two runs differ"
    print(
        f"{programs} programs: {slow:.1f} s without forking, {fast:.1f} s with: {slow / fast:.2f}x"
    )


if __name__ == "__main__":
    main()
