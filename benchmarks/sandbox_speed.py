"""Both backends against a plain `docker run` for each program, with the same image and limits.

Needs a Docker engine and its client. Also times llm-sandbox, if that is installed.
"""

import argparse
import importlib.util
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import partial
from statistics import median

from orchestrator.sandbox import Limits, Sandbox, SandboxSettings
from orchestrator.sandbox.backend import runner_environment
from orchestrator.sandbox.backends.docker.image import build_image

LIMITS = Limits(timeout=120)
NUMERIC = """
import networkx
from sklearn.ensemble import ExtraTreesClassifier
print(len(networkx.path_graph(42)))
"""
SMALL = "print(sum(range(1000)) and 42)"
LATENCY_TARGETS = {"local": 20, "docker": 20}
THROUGHPUT_TARGETS = {"local": 5, "docker": 1}

Run = Callable[[str], str]
Contender = Callable[[str], AbstractContextManager[Run]]
"""Given the kind of program to expect, gets ready to run it."""


@contextmanager
def ours(backend: str, source: str) -> Iterator[Run]:
    with Sandbox(LIMITS, SandboxSettings(backend)) as sandbox:
        sandbox.warm_up(source)
        yield lambda source: sandbox.run(source).stdout


def docker_run(image: str, source: str) -> str:
    memory, scratch = LIMITS.memory_bytes, LIMITS.scratch_bytes
    flags = (
        "--rm --interactive --network none --read-only --cap-drop ALL --log-driver none "
        f"--security-opt no-new-privileges --memory {memory} --memory-swap {memory} "
        f"--cpus {LIMITS.cpus} --pids-limit {LIMITS.processes} --tmpfs /tmp:size={scratch}"
    )
    variables = [f"--env={name}={value}" for name, value in runner_environment(LIMITS).items()]
    command = ["docker", "run", *flags.split(), *variables, image, "python", "-"]
    return subprocess.run(command, input=source, capture_output=True, text=True).stdout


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


def latency(contender: Contender) -> float:
    with contender(NUMERIC) as run:
        started = time.perf_counter()
        assert run(NUMERIC) == "42\n"
        return time.perf_counter() - started


def seconds_each(contender: Contender, programs: int, concurrency: int) -> float:
    """The clock stops only once the last container is removed."""
    with contender(SMALL) as run, ThreadPoolExecutor(concurrency) as threads:
        started = time.perf_counter()
        assert set(threads.map(run, [SMALL] * programs)) == {"42\n"}
    return (time.perf_counter() - started) / programs


def compare(
    title: str,
    measure: Callable[[Contender], float],
    contenders: dict[str, Contender],
    targets: dict[str, int],
    rounds: int,
) -> bool:
    # In turns, so that other load on the machine falls on all alike.
    turns = [{name: measure(each) for name, each in contenders.items()} for _ in range(rounds)]
    ratios = {
        name: median(turn["docker run"] / turn[name] for turn in turns) for name in contenders
    }
    print(title)
    for name, ratio in ratios.items():
        milliseconds = 1000 * median(turn[name] for turn in turns)
        verdict = ""
        if target := targets.get(name):
            verdict = f"target {target}x: {'met' if ratio >= target else 'MISSED'}"
        print(f"  {name:12}{milliseconds:8.1f} ms {ratio:7.2f}x  {verdict}", flush=True)
    return all(ratios[name] >= target for name, target in targets.items())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--programs", type=int, default=20, help="in each sustained round")
    arguments = parser.parse_args()
    image = build_image(SandboxSettings(), tag=None)
    with Sandbox(LIMITS, SandboxSettings("local")) as sandbox:
        concurrency = sandbox.concurrency
    contenders: dict[str, Contender] = {
        "docker run": lambda _: nullcontext(partial(docker_run, image)),
        "local": partial(ours, "local"),
        "docker": partial(ours, "docker"),
    }
    if importlib.util.find_spec("llm_sandbox"):
        contenders["llm-sandbox"] = lambda _: nullcontext(partial(llm_sandbox, image))
    title = "A program that imports scikit-learn and networkx, with a warm container waiting"
    quick = compare(title, latency, contenders, LATENCY_TARGETS, arguments.rounds)
    title = f"Each small program, sustained, {concurrency} at once"
    sustained = partial(seconds_each, programs=arguments.programs, concurrency=concurrency)
    steady = compare(title, sustained, contenders, THROUGHPUT_TARGETS, arguments.rounds)
    sys.exit(0 if quick and steady else 1)


if __name__ == "__main__":
    main()
