"""Finds out what this host can enforce, by running a program that breaks each limit."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from orchestrator.common.errors import SandboxError
from orchestrator.sandbox.backend import weakness_of
from orchestrator.sandbox.backends.factory import candidates, open_backend
from orchestrator.sandbox.limits import Limits
from orchestrator.sandbox.results import Execution, Status
from orchestrator.sandbox.sandbox import Sandbox
from orchestrator.sandbox.settings import SandboxSettings

_LIMITS = Limits(timeout=30, memory="128M")
_BY_RUNNER = {
    "timeout": "the runner's deadline, and ours",
    "cpu_time": "the runner's count, from the cgroup or else from /proc",
    "output": "the runner's bounded buffers",
    "scratch": "tmpfs size, RLIMIT_FSIZE and the runner's count",
    "open_files": "RLIMIT_NOFILE",
    "privileges": "not root, no capabilities, no new privileges",
}
_IF_ONE_FAILS = "Do not count on a limit that fails here. Try another backend or runtime."


@dataclass(frozen=True)
class Check:
    limit: str
    holds: bool
    how: str
    observed: str


@dataclass(frozen=True)
class Diagnosis:
    backend: str
    works: bool
    """Whether it could be had, and every limit held."""
    advice: str
    checks: tuple[Check, ...] = ()
    containers: str = ""
    """It says how containers start, and so how fast."""


@dataclass(frozen=True)
class _Trial:
    source: str
    holds: Callable[[Execution], bool]
    limits: Mapping[str, Any] = field(default_factory=dict)


def _ends_with(status: Status) -> Callable[[Execution], bool]:
    return lambda execution: execution.status is status


def _fails_saying(*causes: str) -> Callable[[Execution], bool]:
    return lambda execution: any(cause in execution.message for cause in causes)


_TRIALS = {
    "timeout": _Trial("import time; time.sleep(5)", _ends_with(Status.TIMEOUT), {"timeout": 0.2}),
    "cpu_time": _Trial(
        "import os\nos.fork()\nwhile True: pass", _fails_saying("CPU time"), {"cpu_time": 0.2}
    ),
    "memory": _Trial(
        "import os, time; os.fork(); hoard = b'x' * 90 * 2**20; time.sleep(10)",
        _ends_with(Status.OUT_OF_MEMORY),
    ),
    "cpus": _Trial(
        "import time\nwhile time.process_time() < 0.5: pass",
        lambda run: run.status is Status.OK and run.cpu_seconds < run.wall_seconds / 4 + 0.25,
        {"cpus": 0.25},
    ),
    "processes": _Trial(
        "import os, time\nfor _ in range(64): os.fork() or time.sleep(60)",
        _fails_saying("BlockingIOError"),
        {"processes": 64, "memory": "512M"},
    ),
    "open_files": _Trial(
        "[open('/dev/null') for _ in range(32)]",
        _fails_saying("Too many open files"),
        {"open_files": 32},
    ),
    "output": _Trial("print('x' * 2000)", _ends_with(Status.OUTPUT_LIMIT), {"output": 1000}),
    "scratch": _Trial(
        "for name in 'abc': print('x' * 2**20, file=open(name, 'w'), flush=True)",
        _fails_saying("No space left", "of files"),
        {"scratch": "2M"},
    ),
    "files": _Trial(
        "import os; open('/var/tmp/trial' if os.path.isdir('/var/tmp') else '/trial', 'x')",
        _fails_saying("Read-only file system"),
    ),
    "network": _Trial("import socket; socket.socket()", _fails_saying("PermissionError")),
    "privileges": _Trial("import os; os.setuid(0)", _fails_saying("PermissionError", "Invalid")),
}


def diagnose(settings: SandboxSettings) -> Iterator[Diagnosis]:
    """Examine each backend that `settings` allow, in the order in which `auto` prefers them."""
    name: Any
    for name in candidates(settings):
        own = replace(settings, sandbox=name, warm=0)
        try:
            with Sandbox(_LIMITS, own, backend=open_backend(own)) as sandbox:
                diagnosis = examine(sandbox)
        except SandboxError as error:
            diagnosis = Diagnosis(name, works=False, advice=str(error))
        yield diagnosis


def examine(sandbox: Sandbox) -> Diagnosis:
    name, enforcement = sandbox.backend.name, {**_BY_RUNNER, **sandbox.backend.enforcement}
    if (plain := sandbox.with_limits(_LIMITS).run("pass")).status is not Status.OK:
        return Diagnosis(name, works=False, advice=plain.message)
    checks = []
    for limit, trial in _TRIALS.items():
        execution = sandbox.with_limits(replace(_LIMITS, **trial.limits)).run(trial.source)
        usage = f"{execution.cpu_seconds:.2f} s of CPU in {execution.wall_seconds:.2f} s"
        observed = execution.message.rpartition("\n")[2] or f"ran to its end, with {usage}"
        checks.append(Check(limit, trial.holds(execution), enforcement[limit], observed))
    works = all(check.holds for check in checks)
    advice = f"{'' if works else _IF_ONE_FAILS} {weakness_of(sandbox.backend)}".strip()
    containers = sandbox.backend.how_containers_start()
    return Diagnosis(name, works, advice, tuple(checks), containers)
