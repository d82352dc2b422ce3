"""When a container serves another program, and when it is discarded."""

from dataclasses import replace

import pytest

from orchestrator.sandbox import Limits, Sandbox, SandboxSettings, Status
from tests.support.sandboxes import printed

LIMITS = Limits(timeout=60, cpu_time=1, memory="64M", processes=16, output="1K", scratch="1M")
# The start of a container's first process, with its mounts, tells it from any other.
WHICH = "print(open('/proc/1/stat').read().split()[21], hash(open('/proc/1/mountinfo').read()))"


@pytest.fixture(scope="module", params=["local", pytest.param("docker", marks=pytest.mark.docker)])
def backend(request):
    if request.param == "docker":
        request.getfixturevalue("engine")
    return request.param


def containers(sandbox, count):
    """For each of `count` programs, the number of its container."""
    names = [printed(sandbox.run(WHICH)) for _ in range(count)]
    return [list(dict.fromkeys(names)).index(name) for name in names]


@pytest.mark.parametrize(("reuse", "expected"), [({}, [0, 1, 2]), ({"reuse": 2}, [0, 0, 1, 1, 2])])
def test_a_container_serves_one_program_unless_asked_for_more(backend, reuse, expected):
    with Sandbox(LIMITS, SandboxSettings(backend, **reuse)) as sandbox:
        assert containers(sandbox, len(expected)) == expected


@pytest.mark.parametrize(
    ("source", "is_kept"),
    [
        ("1 / 0", True),
        ("open('note', 'w')", True),
        ("while True: pass", False),
        ("b'x' * 2**27", False),
        ("print('x' * 2000)", False),
        ("for n in range(5000): open(str(n), 'x')", False),
        ("files = [open('/dev/null') for _ in range(2000)]", False),
        ("import os, time; os.fork() or time.sleep(99)", False),
        ("import os; os.makedirs('a/b'); os.chmod('a', 0)", False),
    ],
)
def test_a_breach_or_a_leftover_ends_the_container(backend, source, is_kept):
    with Sandbox(LIMITS, SandboxSettings(backend, reuse=9, warm=0)) as sandbox:
        before = printed(sandbox.run(WHICH))
        assert sandbox.run(source).status is not Status.SANDBOX_ERROR
        assert (printed(sandbox.run(WHICH)) == before) == is_kept


def test_a_container_is_not_reused_under_other_limits(backend):
    with Sandbox(LIMITS, SandboxSettings(backend, reuse=9, warm=0)) as sandbox:
        assert sandbox.run("").status is Status.OK
        larger = sandbox.with_limits(replace(LIMITS, memory="256M"))
        assert larger.run("b'x' * 2**27").status is Status.OK
