"""With a model that takes 5 s to answer, ten flows must keep the sandboxes at least 90% busy.

Busy is the product's own gauge: a started container that a candidate holds. Time spent waiting
for the model, for pylint or for a container to start is idle.
"""

import os
import sys
import tempfile
import time
from pathlib import Path

from orchestrator.runs.run import Run
from orchestrator.runs.settings import RunSettings
from orchestrator.telemetry.metrics import REGISTRY
from tests.support.model_server import ModelServer, Say, fenced
from tests.support.runs import program, small_settings

FLOWS, MODEL_SECONDS, SANDBOXES, TARGET = 10, 5, 2, 0.9
WINDOW_SECONDS = 60
# Ten flows can fill two sandboxes only if a candidate takes 5 * 2 / (10 - 2) = 1.25 s or more.
CANDIDATES = {"2 s, plain Python": ("", 2), "5 s, numpy": ("import numpy\n", 5)}


def busy_share(folder, imports, seconds):
    work = f"{imports}import time\nEND = time.monotonic() + {seconds}\n"
    work += "while time.monotonic() < END:\n    pass\n"
    samples = []

    def sample():
        if len(server.calls) <= FLOWS:  # Until the first flow comes round, it is starting up.
            return
        held = REGISTRY.get_sample_value("antevolve_sandboxes", {"state": "busy"})
        samples.append((time.monotonic(), held - 1))  # One container is pylint's.
        if samples[-1][0] - samples[0][0] > WINDOW_SECONDS:
            run.stop()

    with ModelServer() as server:
        os.environ.update(server.env)
        server.otherwise = lambda call: Say(
            fenced(program(call.number + 1, work)), seconds=MODEL_SECONDS
        )
        settings = small_settings(folder) | server.settings("gemini")
        settings |= {"flows": FLOWS, "sandboxes": SANDBOXES}
        run = Run.create(folder / "run", RunSettings.of(settings))
        summary = run.execute(on_tick=sample)
    assert not summary.rejected, summary
    return sum(held for _, held in samples) / len(samples) / SANDBOXES


def main():
    shares = []
    for name, (imports, seconds) in CANDIDATES.items():
        with tempfile.TemporaryDirectory() as scratch:
            shares.append(busy_share(Path(scratch), imports, seconds))
        print(f"candidates of {name}: {shares[-1]:.1%} busy (target {TARGET:.0%})", flush=True)
    return min(shares) < TARGET


if __name__ == "__main__":
    sys.exit(main())
