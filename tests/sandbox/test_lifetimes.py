"""Nothing outlives its owner, and a sandbox's death is never the program's fault."""

import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import psutil
import pytest

from orchestrator.common.errors import Cancelled
from orchestrator.sandbox import Limits, Sandbox, SandboxSettings, Status
from tests.support.ordinary_user import as_ordinary_user
from tests.support.sandboxes import containers_of, eventually

OWNER = """
import os, sys
from orchestrator.sandbox import Limits, Sandbox, SandboxSettings
sandbox = Sandbox(Limits(timeout=float(sys.argv[3])), SandboxSettings(sys.argv[1]))
print(os.getpid(), flush=True)
print(sandbox.run(sys.argv[2]).status)
"""
FOR_EVER = "import os, time; os.fork() or os.setsid(); time.sleep(1e6)"

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="looks at the host's processes")


@pytest.fixture(params=["local", pytest.param("docker", marks=pytest.mark.docker)])
def backend(request):
    if request.param == "docker":
        request.getfixturevalue("engine")
    return request.param


@pytest.fixture
def leftovers(backend, request):
    """The containers, or the cgroups, that a process has made and not removed."""
    if backend == "docker":
        return lambda pid: containers_of(request.getfixturevalue("engine"), pid)
    # Unlike a recursive glob, os.walk survives groups that other tests remove meanwhile.
    return lambda pid: [
        path for path, _, _ in os.walk("/sys/fs/cgroup") if f"/antevolve-{pid}-" in path
    ]


@contextmanager
def owner(backend, mark, timeout=600, wrap=lambda *command: command):
    """The id of another orchestrator, once its endless program runs."""
    command = wrap(sys.executable, "-c", OWNER, backend, mark.code + FOR_EVER, str(timeout))
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as started:
        process = psutil.Process(int(started.stdout.readline()))
        try:
            assert eventually(mark.processes)
            yield process
        finally:
            if process.is_running():
                process.kill()


def test_kill_9_ends_the_program_and_the_next_start_clears_up(backend, mark, leftovers):
    with owner(backend, mark) as process:
        running, held = mark.processes(), leftovers(process.pid)
        Sandbox(settings=SandboxSettings(backend)).close()
        assert all(program.is_running() for program in running)
        assert set(leftovers(process.pid)) >= set(held)
    assert eventually(lambda: not mark.processes(), seconds=10)

    def cleared():
        Sandbox(settings=SandboxSettings(backend)).close()
        return not leftovers(process.pid)

    assert eventually(cleared, seconds=10)


@pytest.mark.slow
def test_kill_9_of_an_ordinary_user_ends_the_program(mark):
    with owner("local", mark, wrap=as_ordinary_user):
        assert mark.processes()[0].uids().real != 0
    assert eventually(lambda: not mark.processes(), seconds=10)


@pytest.mark.slow
def test_the_deadline_holds_while_the_owner_is_frozen(backend, mark):
    with owner(backend, mark, timeout=2) as process:
        process.suspend()
        assert eventually(lambda: not mark.processes(), seconds=10)
    Sandbox(settings=SandboxSettings(backend)).close()


def test_a_sandbox_that_dies_under_a_program_is_replaced(backend, mark):
    with Sandbox(settings=SandboxSettings(backend)) as sandbox, ThreadPoolExecutor() as threads:
        running = threads.submit(sandbox.run, f"{mark.code}import time; time.sleep(1.5); print(1)")
        eventually(mark.processes)[0].parent().kill()
        assert (running.result().status, running.result().stdout) == (Status.OK, "1\n")


def test_a_pool_of_dead_spares_fails_no_program(mark):
    before = set(psutil.Process().children(recursive=True))
    with Sandbox(settings=SandboxSettings("local", warm=7)) as sandbox:
        sandbox.warm_up()
        started = set(psutil.Process().children(recursive=True)) - before
        spares = [process for process in started if not process.children()]
        assert len(spares) == 7
        for spare in spares:
            spare.send_signal(signal.SIGKILL)
        assert sandbox.run("").status is Status.OK


def test_closing_ends_running_and_queued_programs_and_leaves_nothing(backend, mark, leftovers):
    def held():
        me = psutil.Process()
        return {*os.listdir("/proc/self/fd"), *threading.enumerate(), *me.children()}

    made_before = set(leftovers(os.getpid()))
    before = held()
    sandbox = Sandbox(Limits(timeout=60), SandboxSettings(backend, sandboxes=1))
    assert sandbox.run("1 / 0").status is Status.ERROR
    with ThreadPoolExecutor() as threads:
        programs = [threads.submit(sandbox.run, mark.code + FOR_EVER) for _ in range(2)]
        assert eventually(mark.processes)
        sandbox.close()
        assert not mark.processes()
        assert all(isinstance(program.exception(), Cancelled) for program in programs)
    assert eventually(lambda: len(held()) <= len(before), seconds=5), held() - before
    assert set(leftovers(os.getpid())) <= made_before


@pytest.mark.slow
def test_a_thread_may_go_on_running_programs_after_the_main_thread_ends():
    script = """
import threading
from orchestrator.sandbox import Sandbox, SandboxSettings
sandbox = Sandbox(settings=SandboxSettings("local"))
sandbox.run("")
threading.Thread(
    target=lambda: threading.main_thread().join() or print(sandbox.run("").status)
).start()
"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert result.stdout == "ok\n", result.stderr
