"""Does the search learn? Offline runs on `quick`, judged on 20 splits that they never saw.

Each seed has a default run of `--programs`. Each other variant then gets the same CPU time, and so
makes more programs. The folder keeps every result, so the same command goes on where it stopped.
"""

import argparse
import json
import shutil
import sys
import time
from pathlib import Path
from statistics import fmean, stdev

import orchestrator
from orchestrator.runs.run import Run
from orchestrator.runs.settings import RunSettings
from orchestrator.sandbox.session import Session

PROGRAMS, NEW_SPLITS = 100, 20
COMMON = {"llm": "offline", "sandbox": "local", "flows": 1}
VARIANTS = {"default": {}, "paper": {"preset": "paper"}, "no-race": {"race": False}}
WINNERS_TARGET, HOLDOUT_TOLERANCE = 0.915, 0.01


class CpuMeter:
    """The CPU time of this process and of every job that it has had a sandbox run."""

    def __init__(self):
        self._in_sandboxes, run = 0.0, Session.run

        def metered(session, job):
            execution = run(session, job)
            self._in_sandboxes += execution.cpu_seconds
            return execution

        Session.run = metered

    def read(self):
        return self._in_sandboxes + time.process_time()


def measure(folder, settings, meter, programs, cpu_seconds=None):
    length = {"programs": programs * (100 if cpu_seconds else 1), "island_programs": programs // 5}
    settings = COMMON | settings | length | {"holdout_splits": 0}
    run, started = Run.create(folder, RunSettings.of(settings)), meter.read()

    def keep_to_the_budget():
        if cpu_seconds and meter.read() - started >= cpu_seconds:
            run.stop("its CPU time is spent")

    summary = run.execute(on_tick=keep_to_the_budget)
    result = {"cpu": meter.read() - started, "programs": summary.accepted}
    if (
        programs == PROGRAMS and not cpu_seconds
    ):  # Apart, since the hold-out is no part of the search.
        best = orchestrator.resume(folder, holdout_splits=None).best
        result |= {"holdout": best.holdout_score, "suspect": best.suspect}
    # Other splits for each seed, or the luck of one set would be in the mean of them all.
    splits = {"repeats": NEW_SPLITS, "split_seed": 1000 + settings["seed"]}
    unseen = orchestrator.evaluate(folder / "best.py", sandbox="local", **splits)
    return result | {"training": summary.best.score, "unseen": unseen.score}


def mean_and_error(values):
    return fmean(values), stdev(values) / len(values) ** 0.5 if len(values) > 1 else float("inf")


def report(results):
    """Returns whether every target is met."""
    default, is_met = results["default"], True
    for name, runs in results.items():
        means = {key: fmean(run[key] for run in runs) for key in runs[0]}
        print(name, *(f"{key} {mean:.4f}" for key, mean in means.items()), sep="  ")
        if name != "default":
            leads = [ours["unseen"] - it["unseen"] for ours, it in zip(default, runs, strict=True)]
            lead, error = mean_and_error(leads)
            print(f"  default leads by {lead:.4f}, with a standard error of {error:.4f}")
            is_met &= name != "paper" or lead > 2 * error
    if "holdout" not in default[0]:  # The other targets are for runs of `PROGRAMS`.
        return is_met
    unseen, holdout = (fmean(run[key] for run in default) for key in ("unseen", "holdout"))
    return is_met and unseen >= WINNERS_TARGET and abs(holdout - unseen) <= HOLDOUT_TOLERANCE


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--programs", type=int, default=PROGRAMS)
    parser.add_argument("--seeds", type=int, nargs="+", default=range(8))
    parser.add_argument("--variants", nargs="*", default=list(VARIANTS)[1:])
    arguments, meter = parser.parse_args(), CpuMeter()
    results = {name: [] for name in ("default", *arguments.variants)}
    for seed in arguments.seeds:
        for name, runs in results.items():
            folder = arguments.folder / f"{name}-{seed}"
            if not (kept := folder.with_suffix(".json")).exists():
                shutil.rmtree(folder, ignore_errors=True)  # Its CPU time so far is not known.
                budget = None if name == "default" else results["default"][-1]["cpu"]
                result = measure(
                    folder, VARIANTS[name] | {"seed": seed}, meter, arguments.programs, budget
                )
                kept.write_text(json.dumps(result))
            runs.append(json.loads(kept.read_text()))
    return report(results)


if __name__ == "__main__":
    sys.exit(not main())
