"""Ten flows, with no tuning, must get 90% of what a limited server can give, and lose no candidate.

Each case is a whole run. The share is the least time in which the server could have given the
run's replies, over the time from the first request to the last reply, learning included.
"""

import math
import os
import sys
import tempfile
import time
from pathlib import Path

from orchestrator.runs.run import Run
from orchestrator.runs.settings import RunSettings
from tests.support.limited_servers import Quota, Slots
from tests.support.model_server import ModelServer
from tests.support.runs import new_program, small_settings

REPLIES, TARGET = 100, 0.9
# Each server can give a reply a second. Ten requests in its queue would wait past this.
REQUEST_TIMEOUT = 4.5
SERVERS = {
    "one-slot": ("openai", lambda answer: Slots(1, 1.0, answer)),
    "one-deaf-slot": ("openai", lambda answer: Slots(1, 1.0, answer, deaf=True)),
    "three-slots": ("openai", lambda answer: Slots(3, 3.0, answer)),
    "quota-exact-delay": ("gemini", lambda answer: Quota(1, 1.0, answer)),
    "quota-whole-seconds": ("openai", lambda answer: Quota(1, 1.0, answer, math.ceil)),
    "quota-no-delay": ("openai", lambda answer: Quota(1, 1.0, answer, lambda wait: None)),
}


def measure(name, folder):
    (wire, limited), answered = SERVERS[name], []

    def answer(call):
        answered.append(time.monotonic())
        return new_program(call)

    with ModelServer() as server:
        os.environ.update(server.env)
        server.otherwise = limited(answer)
        settings = small_settings(folder) | server.settings(wire)
        settings |= {"programs": REPLIES + 1, "request_timeout": REQUEST_TIMEOUT}
        summary = Run.create(folder / "run", RunSettings.of(settings)).execute()
    assert (summary.state, summary.rejected) == ("finished", {}), summary
    least = REPLIES if "slot" in name else REPLIES - 1  # A quota's first reply is at once.
    return least / (answered[-1] - server.calls[0].at), len(server.calls)


def main():
    missed = False
    for name in sys.argv[1:] or SERVERS:
        with tempfile.TemporaryDirectory() as scratch:
            share, requests = measure(name, Path(scratch))
        print(f"{name}: {share:.1%} (target {TARGET:.0%}), in {requests} requests", flush=True)
        missed |= share < TARGET
    return missed


if __name__ == "__main__":
    sys.exit(main())
