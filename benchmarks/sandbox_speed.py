"""Streams of programs, two at once, against `docker run` or an unconfined interpreter for each.

The clock covers opening the sandbox, and starting and removing every container. Needs a Docker
engine, its client, and the package human-eval. Also times llm-sandbox, if that is installed.
"""

import argparse
import importlib.util
import itertools
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from functools import partial

from human_eval.data import read_problems

from orchestrator.sandbox import Limits, Sandbox, SandboxSettings
from orchestrator.sandbox.backend import runner_environment
from orchestrator.sandbox.backends.docker.image import build_image

AT_ONCE = 2
LIMITS = Limits(timeout=120)
NUMERIC = """
import networkx
from sklearn.ensemble import ExtraTreesClassifier
print(len(networkx.path_graph(42)))
"""
SMALL = "print(sum(range(1000)) and 42)"
REUSE = "docker, reuse=1000"

Run = Callable[[str], str]
Contender = Callable[[], AbstractContextManager[Run]]


@dataclass(frozen=True)
class Stream:
    title: str
    programs: list[str]
    """Each prints 42 last. They are repeated, all alike, until the time is up."""
    baseline: str
    targets: dict[str, float | None]
    """How many times as fast as the baseline each contender must be, if there is a target."""


@contextmanager
def ours(backend: str, reuse: int = 1) -> Iterator[Run]:
    with Sandbox(LIMITS, SandboxSettings(backend, sandboxes=AT_ONCE, reuse=reuse)) as sandbox:
        yield lambda source: sandbox.run(source).stdout


def unconfined(source: str) -> str:
    command, environment = [sys.executable, "-s", "-P", "-"], runner_environment(LIMITS)
    return subprocess.check_output(command, input=source, text=True, env=environment)


def docker_run(image: str, source: str) -> str:
    memory, scratch = LIMITS.memory_bytes, LIMITS.scratch_bytes
    flags = (
        "--rm --interactive --network none --read-only --cap-drop ALL --log-driver none "
        f"--security-opt no-new-privileges --memory {memory} --memory-swap {memory} "
        f"--cpus {LIMITS.cpus} --pids-limit {LIMITS.processes} --tmpfs /tmp:size={scratch}"
    )
    variables = [f"--env={name}={value}" for name, value in runner_environment(LIMITS).items()]
    command = ["docker", "run", *flags.split(), *variables, image, "python", "-"]
    return subprocess.check_output(command, input=source, text=True)


def llm_sandbox(image: str, source: str) -> str:
    from llm_sandbox import SandboxSession

    # It copies the program into the container, which rules out a read-only root.
    limits = {
        "network_mode": "none",
        "mem_limit": LIMITS.memory_bytes,
        "memswap_limit": LIMITS.memory_bytes,
        "nano_cpus": int(LIMITS.cpus * 1e9),
        "pids_limit": LIMITS.processes,
        "environment": runner_environment(LIMITS),
        "command": "sleep infinity",
        "stop_signal": "SIGKILL",
    }
    with SandboxSession(
        image=image, keep_template=True, skip_environment_setup=True, runtime_configs=limits
    ) as session:
        return session.run(source).stdout


def human_eval() -> list[str]:
    return [
        "{prompt}{canonical_solution}\n{test}\ncheck({entry_point})\nprint(42)".format(**problem)
        for problem in read_problems().values()
    ]


def measure(contender: Contender, programs: list[str], seconds: float) -> tuple[int, float]:
    """Return how many programs ran, and the seconds for each."""
    started = time.perf_counter()
    rounds = itertools.repeat(programs)
    in_time = itertools.takewhile(lambda _: time.perf_counter() < started + seconds, rounds)
    sources = itertools.chain.from_iterable(in_time)

    def work(run: Run) -> int:
        outputs = [run(source) for source in sources]
        assert all(output.endswith("42\n") for output in outputs), "a program failed"
        return len(outputs)

    with contender() as run, ThreadPoolExecutor(AT_ONCE) as threads:
        count = sum(threads.map(work, [run] * AT_ONCE))
    return count, (time.perf_counter() - started) / count


def compare(stream: Stream, contenders: dict[str, Contender], seconds: float) -> bool:
    print(stream.title)
    times, is_met = {}, True
    for name, target in {stream.baseline: None, **stream.targets}.items():
        count, times[name] = measure(contenders[name], stream.programs, seconds)
        ratio = times[stream.baseline] / times[name]
        is_met &= ratio >= (target or 0)
        remark = f"target {target:.3g}x: {'met' if ratio >= target else 'MISSED'}" if target else ""
        figures = f"{count:6} programs {1000 * times[name]:8.1f} ms each {ratio:6.2f}x"
        print(f"  {name:20}{figures}  {remark}", flush=True)
    return is_met


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=15, help="for each figure")
    seconds, image = parser.parse_args().seconds, build_image(SandboxSettings(), tag=None)
    contenders: dict[str, Contender] = {
        "docker run": lambda: nullcontext(partial(docker_run, image)),
        "llm-sandbox": lambda: nullcontext(partial(llm_sandbox, image)),
        "unconfined": lambda: nullcontext(unconfined),
        "local": partial(ours, "local"),
        "docker": partial(ours, "docker"),
        REUSE: partial(ours, "docker", reuse=1000),
    }
    others: dict[str, float | None] = {"docker": None}
    if importlib.util.find_spec("llm_sandbox"):
        others["llm-sandbox"] = None
    streams = [
        Stream(
            "scikit-learn and networkx", [NUMERIC], "docker run", {"local": 20, REUSE: 20} | others
        ),
        Stream("Small programs", [SMALL], "docker run", {"local": 12, REUSE: None} | others),
        Stream("HumanEval's solutions and tests", human_eval(), "unconfined", {"local": 1 / 1.5}),
    ]
    print(f"{os.cpu_count()} cores, load {os.getloadavg()[0]:.1f}")
    met = [compare(stream, contenders, seconds) for stream in streams]
    sys.exit(0 if all(met) else 1)


if __name__ == "__main__":
    main()
