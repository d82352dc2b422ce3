"""Containers forked from one template share nothing but its pages."""

import json
import os
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import replace
from textwrap import dedent

import psutil
import pytest

from orchestrator.sandbox import Job, Limits, Sandbox, SandboxSettings, Status
from orchestrator.sandbox.backends.local import bubblewrap, templates
from tests.support.ordinary_user import never_fork, ordinary_users_backend
from tests.support.sandboxes import eventually

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the local backend needs Linux")
SETTINGS = SandboxSettings("local", warm=0, sandboxes=8)
LIMITS = Limits(timeout=120, memory="256M")


@pytest.fixture(scope="module", params=["ours", "ordinary"])
def forking(request):
    with ExitStack() as stack:
        is_ordinary = request.param == "ordinary"
        backend = stack.enter_context(ordinary_users_backend()) if is_ordinary else None
        sandbox = stack.enter_context(Sandbox(LIMITS, SETTINGS, backend=backend))
        yield sandbox
        assert "is forked" in sandbox.backend.how_containers_start()


def value_of(expression, session, prelude=""):
    result = session.run(Job(f"import json, os\n{prelude}\nprint(json.dumps({expression}))"))
    assert result.status is Status.OK, result
    return json.loads(result.stdout)


def test_two_containers_are_forks_of_one_process_with_their_own_namespaces(forking):
    kinds = ["cgroup", "ipc", "mnt", "net", "pid", "uts"]
    folders = ["/tmp", "/dev/shm", "/dev/pts", "/proc"]
    owned = f"""[
        *(os.readlink(f"/proc/self/ns/{{kind}}") for kind in {kinds}),
        *(os.stat(folder).st_dev for folder in {folders}),
        [os.getuid(), os.readlink("/proc/self/ns/user")],
    ]"""
    with forking.session("") as first, forking.session("") as second:
        assert value_of("id(json)", first) == value_of("id(json)", second)
        for ours, theirs in zip(value_of(owned, first), value_of(owned, second), strict=True):
            assert ours != theirs


def test_a_program_sees_only_its_runner_and_inherits_no_descriptor(forking):
    with forking.session("") as other, forking.session("") as session:
        other.run(Job(""))
        assert value_of("[n for n in os.listdir('/proc') if n.isdigit()]", session) == ["1", "2"]
        held = "[n for n in range(1024) if os.path.exists(f'/proc/self/fd/{n}')]"
        assert value_of(held, session) == [0, 1, 2, 3]


def test_signals_to_everyone_reach_neither_the_template_nor_another_program(forking):
    everyone = """
        import contextlib, os
        with contextlib.suppress(ProcessLookupError):
            os.kill(-1, 9)
        os.kill(0, 9)
    """
    with forking.session("") as bystander:
        before = value_of("[os.getpid(), id(json)]", bystander)
        assert "SIGKILL" in forking.run(dedent(everyone)).message
        later_pid, address = value_of("[os.getpid(), id(json)]", bystander)
    assert later_pid > before[0]  # In a container that had been replaced it would be the same.
    with forking.session("") as session:
        assert value_of("id(json)", session) == address


def test_no_capability_is_left_in_any_set(forking):
    sets = "[line.split()[1] for line in open('/proc/self/status') if line.startswith('Cap')]"
    with forking.session("") as session:
        assert value_of(sets, session) == ["0" * 16] * 5


def test_unseeded_generators_differ_from_program_to_program(forking):
    source = """
        import random, tempfile, numpy
        print(random.random(), tempfile.mktemp())
        print(numpy.random.rand(), numpy.random.default_rng().random())
    """
    first, second = (forking.run(dedent(source)).stdout.split() for _ in range(2))
    assert len({*first, *second}) == 8


@pytest.mark.slow
@pytest.mark.parametrize("ordinary", [False, True])
def test_memory_verdicts_do_not_depend_on_forking(ordinary):
    source = "import sklearn, time; hoard = b'x' * int(input()) * 2**20; time.sleep(0.5)"
    for forks in (True, False):
        with ExitStack() as stack:
            backend = stack.enter_context(ordinary_users_backend()) if ordinary else None
            sandbox = stack.enter_context(Sandbox(LIMITS, SETTINGS, backend=backend))
            if not forks:
                never_fork(sandbox.backend)
            statuses = [sandbox.run(source, stdin=size).status for size in ("110", "200")]
        assert statuses == [Status.OK, Status.OUT_OF_MEMORY], forks


def test_a_template_that_dies_is_replaced_and_no_program_fails(mark):
    before = set(psutil.Process().children())
    with Sandbox(LIMITS, SETTINGS) as sandbox, ThreadPoolExecutor() as threads:
        running = threads.submit(sandbox.run, f"{mark.code}import time; time.sleep(1); print(1)")
        assert eventually(mark.processes)
        (parent,) = set(psutil.Process().children()) - before
        parent.children()[0].kill()
        assert running.result().stdout == "1\n"
        assert len({sandbox.run("print(id(print))").stdout for _ in range(2)}) == 1


def test_a_template_that_gives_way_lets_its_programs_finish(monkeypatch):
    monkeypatch.setattr(templates, "_MOST_TEMPLATES", 1)
    before = set(psutil.Process().children())
    with Sandbox(LIMITS, SETTINGS) as sandbox:
        with sandbox.session("") as session:
            first_pid = value_of("os.getpid()", session)
            (first,) = set(psutil.Process().children()) - before
            assert sandbox.with_limits(replace(LIMITS, cpus=2)).run("").status is Status.OK
            assert value_of("os.getpid()", session) > first_pid
        assert eventually(lambda: not first.children())


def test_where_forking_fails_containers_are_started_as_before_and_doctor_says_why(monkeypatch):
    # The kernel then refuses root's template, which lacks a capability, or an ordinary user's.
    options = bubblewrap.isolation() + (["--disable-userns"] if os.geteuid() else [])
    monkeypatch.setattr(bubblewrap, "template_isolation", lambda: options)
    with Sandbox(LIMITS, SETTINGS) as sandbox:
        assert sandbox.run("print(42)").stdout == "42\n"
        assert "allows no forking (" in sandbox.backend.how_containers_start()
