"""Thousands of good and bad programs: is every status right, and is anything left afterwards?"""

import argparse
import gc
import os
import random
import sys
import tempfile
import threading
import time
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import psutil

from orchestrator.sandbox import Limits, Sandbox, SandboxSettings, Status
from orchestrator.sandbox.backends.docker import engine as docker_engine
from orchestrator.sandbox.limits import MIB

LIMITS = Limits(timeout=60, memory="48M", processes=12, output="256K", scratch="2M")
TIME_LIMITS = {"ran for": {"timeout": 0.1}, "CPU time": {"cpu_time": 0.05}}
MOST_GROWTH = 8 * MIB
NAME = uuid.uuid4().hex[:15]
PRELUDE = f"import ctypes, os, sys, time; ctypes.CDLL(None).prctl(15, b'{NAME}')\n"
GOOD = ("print(6 * 7)", Status.OK, "42")
PROGRAMS = [
    *[GOOD] * 6,
    ("open('f', 'w').write('42'); print(open('f').read())", Status.OK, "42"),
    ("os.fork() or (os.setsid(), time.sleep(1e6)); print(42)", Status.OK, "42"),
    ("os.write(1, b'\\xff\\x1b[2J42')", Status.OK, "42"),
    ("1 / 0", Status.ERROR, "ZeroDivisionError"),
    ("input()", Status.ERROR, "EOFError"),
    ("ctypes.string_at(0)", Status.ERROR, "SIGSEGV"),
    ("import _socket; _socket.socket()", Status.ERROR, "PermissionError"),
    ("while True: os.fork() or time.sleep(1e6)", Status.ERROR, "BlockingIOError"),
    ("open('f', 'wb').write(bytes(3 * 2**20))", Status.ERROR, "OSError"),
    ("while True: print('x' * 9999)", Status.OUTPUT_LIMIT, "printed"),
    ("hoard = b'x' * 64 * 2**20", Status.OUT_OF_MEMORY, "memory"),
    ("while True: pass", Status.TIMEOUT, "ran for"),
    ("os.fork() or os.setsid(); time.sleep(1e6)", Status.TIMEOUT, "ran for"),
    ("os.fork()\nwhile True: pass", Status.TIMEOUT, "CPU time"),
    ("out = open(1, 'w'); out.write('42')", Status.OK, "42"),
    (
        "os.symlink('/etc/passwd', 'a.out'); open('b.out', 'w').write('42')",
        Status.OK,
        "{'b.out': b'42'}",
    ),
]


def is_judged_rightly(sandbox: Sandbox, program: tuple[str, Status, str]) -> bool:
    source, status, text = program
    limits = replace(LIMITS, **TIME_LIMITS.get(text, {}))
    fetch = ["*.out"] if ".out" in source else []
    result = sandbox.with_limits(limits).run(PRELUDE + source, fetch=fetch)
    returned = f"{result.stdout}{result.message}{result.files}"
    if not (right := result.status is status and text in returned):
        print(f"wrong: {source!r} gave {result.status}: {result.message}")
    return right


def census(backend: str, folder: str) -> dict[str, int]:
    me = psutil.Process()
    named = [process for process in psutil.process_iter(["name"]) if process.info["name"] == NAME]
    containers = []
    if backend == "docker":
        ((label, owner),) = docker_engine.owner_label().items()
        with closing(docker_engine.connect()) as api:
            containers = api.containers(all=True, filters={"label": f"{label}={owner}"})
    groups = (name for _, names, _ in os.walk("/sys/fs/cgroup") for name in names)
    return {
        "processes": len(named) + len(me.children(recursive=True)),
        "containers": len(containers),
        "cgroups": sum(name.startswith(f"antevolve-{me.pid}-") for name in groups),
        "files": len(list(Path(folder).iterdir())),
        "descriptors": me.num_fds(),
        "threads": threading.active_count(),
    }


def soak(backend: str, count: int, folder: str) -> bool:
    programs = random.Random(0).choices(PROGRAMS, k=count)
    before, started, right, memory = census(backend, folder), time.monotonic(), 0, []
    gc.disable()  # So that the collector hides no leak.
    with (
        Sandbox(LIMITS, SandboxSettings(backend)) as sandbox,
        ThreadPoolExecutor(sandbox.concurrency) as threads,
    ):
        for tenth in range(10):
            right += sum(threads.map(lambda p: is_judged_rightly(sandbox, p), programs[tenth::10]))
            memory.append(psutil.Process().memory_info().rss)
    seconds = time.monotonic() - started
    left = {kind: now - before[kind] for kind, now in census(backend, folder).items()}
    gc.enable()
    print(f"{backend}: {right} of {count} statuses right, in {seconds:.0f} s")
    print("  left:", ", ".join(f"{number} {kind}" for kind, number in left.items()))
    print(f"  memory: {memory[0] / MIB:.1f} MiB after a tenth, {memory[-1] / MIB:.1f} at the end")
    return right == count and max(left.values()) <= 0 and memory[-1] - memory[0] < MOST_GROWTH


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--programs", type=int, default=20_000)
    parser.add_argument("--sandbox", choices=["local", "docker"], action="append")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        tempfile.tempdir = folder
        backends = arguments.sandbox or ["local"]
        passed = [soak(backend, arguments.programs, folder) for backend in backends]
    sys.exit(0 if all(passed) else 1)


if __name__ == "__main__":
    main()
