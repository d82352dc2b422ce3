"""The orchestrator's time for a candidate at 10,000 stored programs, against that at 1,000.

The time is the CPU time of `antevolve resume` itself, without its sandboxes or the model.
"""

import os
import random
import sys
import tempfile
from pathlib import Path

from orchestrator.evolution.admission import ACCEPTED, Verdict
from orchestrator.evolution.records import Lineage
from orchestrator.proposers.base import Proposal, Usage
from orchestrator.runs.run import Run
from orchestrator.runs.settings import RunSettings
from orchestrator.sandbox import Status
from orchestrator.tasks.base import CaseResult, Evaluation
from tests.support.model_server import ModelServer
from tests.support.runs import Command, new_program, program, small_settings

SIZES, TARGET = (1_000, 10_000), 2.0
WARM_UP, MEASURED = 10, 100


def fill(folder, settings, size):
    """A run as it would be after `size` programs, with texts of a realistic length."""
    chance = random.Random(0)
    with Run.create(folder, RunSettings.of(settings)).store as store:
        for index in range(size):
            source = program(-index, "# A line of a longer program.\n" * 150)
            if index:
                proposal = Proposal("model", source * 3, source, Usage(4000, 0, 2000), source)
                store.add_proposal(Lineage("mutation", (chance.randrange(index),)), proposal)
            case = CaseResult("ring", Status.OK, chance.uniform(0.5, 0.9), 1.0, "", str(index))
            evaluation = Evaluation.of([case], early_exit=True)
            store.add_verdict(index, Verdict(ACCEPTED, "", evaluation, str(index)), index)


def seconds_for_a_candidate(folder, size):
    used = {}

    def answer(call):
        used[call.number] = sum(command.process.cpu_times()[:2])
        return new_program(call)

    with ModelServer() as server:
        os.environ.update(server.env)
        server.otherwise = answer
        settings = small_settings(folder) | server.settings("openai")
        fill(
            folder / "run", settings | {"programs": size + WARM_UP + MEASURED + 1, "flows": 2}, size
        )
        with Command("resume", folder / "run", env=server.env) as command:
            assert command.process.wait() == 0, command.output
    return (used[WARM_UP + MEASURED] - used[WARM_UP]) / MEASURED


def main():
    times = []
    for size in SIZES:
        with tempfile.TemporaryDirectory() as scratch:
            times.append(seconds_for_a_candidate(Path(scratch), size))
        print(f"{size:>6,} programs: {times[-1] * 1000:.1f} ms for each candidate", flush=True)
    print(f"ratio {times[1] / times[0]:.2f} (target: at most {TARGET:g})")
    return times[1] / times[0] > TARGET


if __name__ == "__main__":
    sys.exit(main())
