"""The Python API, and the settings that it refuses."""

import asyncio
import threading
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import pytest

from orchestrator.common.errors import AntEvolveError, Cancelled, InputError
from orchestrator.sandbox import Job, Limits, Sandbox, SandboxSettings, Status
from orchestrator.sandbox.backends import keys_foreign_to
from orchestrator.sandbox.capacity import Capacity, Lane
from orchestrator.sandbox.limits import MIB, parse_size
from tests.support.sandboxes import eventually


@pytest.mark.slow
def test_time_in_the_queue_does_not_count_and_the_queue_bounds_what_runs():
    source = "import time; print(time.time()); time.sleep(0.6); print(time.time())"

    async def run_all():
        async with Sandbox(Limits(timeout=2), SandboxSettings("local", sandboxes=1)) as sandbox:
            return await asyncio.gather(*(sandbox.run_async(source) for _ in range(5)))

    results = asyncio.run(run_all())
    assert {result.status for result in results} == {Status.OK}
    spans = sorted(tuple(map(float, result.stdout.split())) for result in results)
    moments = [moment for span in spans for moment in span]
    assert moments == sorted(moments)


def test_cancelling_an_async_run_kills_only_its_program(sandbox, mark):
    async def cancel():
        task = asyncio.create_task(sandbox.run_async(f"{mark.code}import time; time.sleep(1e6)"))
        assert await asyncio.to_thread(eventually, mark.processes)
        task.cancel()
        with pytest.raises(asyncio.CancelledError):
            await task
        return await sandbox.run_async("print(1)")

    assert asyncio.run(cancel()).stdout == "1\n"
    assert eventually(lambda: not mark.processes(), seconds=10)


def test_a_closed_view_refuses_programs_and_its_owner_goes_on(sandbox):
    with sandbox.with_limits(Limits(memory="64M")) as view:
        assert view.run("").status is Status.OK
    with pytest.raises(AntEvolveError, match="closed"):
        view.run("")
    assert sandbox.run("").status is Status.OK


def test_a_cancelled_wait_gives_its_place_to_the_next():
    capacity, never, now = Capacity(), threading.Event(), threading.Event()
    lane = Lane()
    capacity.acquire(Fraction(1, 2), lane, never)
    with ThreadPoolExecutor() as threads:
        large = threads.submit(capacity.acquire, Fraction(1), lane, now)
        small = threads.submit(capacity.acquire, Fraction(1, 2), lane, never)
        now.set()
        assert isinstance(large.exception(10), Cancelled)
        assert small.exception(10) is None


def test_restarting_the_clock_gives_the_whole_limit_again(sandbox):
    with sandbox.with_limits(Limits(timeout=1)).session("") as session:
        assert session.run(Job("import time; time.sleep(9)")).status is Status.TIMEOUT
        session.restart_clock()
        assert session.run(Job("")).status is Status.OK


def test_files_as_large_as_the_scratch_folder_leave_the_program_its_memory(sandbox):
    small = sandbox.with_limits(Limits(memory="128M"))
    result = small.run("print(len(b'x' * 60 * 2**20))", files={"big": bytes(31 * MIB)})
    assert result.status is Status.OK
    with pytest.raises(InputError, match="scratch folder holds 32M"):
        small.run("", files={"big": bytes(33 * MIB)})


@pytest.mark.parametrize("source", ["# coding: latin-1\nprint('é')", "\ufeffprint('é')"])
def test_a_scripts_encoding_is_read_as_python_reads_it(sandbox, source):
    assert sandbox.run(source).stdout == "é\n"


@pytest.mark.parametrize(
    "arguments",
    [
        {"args": "one"},
        {"args": [1]},
        {"args": ["a\0"]},
        {"args": ["x" * 2**17]},
        {"env": {"": "a"}},
        {"env": {"A": None}},
        {"env": ["A=1"]},
        {"fetch": "*.png"},
        {"fetch": ["/etc/*"]},
        {"fetch": ["a/../../b"]},
        {"fetch": [""]},
        {"fetch": ["*"] * 257},
        {"files": {"a": 1}},
    ],
    ids=lambda arguments: repr(arguments)[:30],
)
def test_a_senseless_argument_is_refused(sandbox, arguments):
    with pytest.raises(InputError):
        sandbox.run("", **arguments)


def test_run_each_takes_any_number_of_inputs_but_not_one_string(sandbox):
    assert sandbox.run_each("", []) == []
    assert [run.stdout for run in sandbox.run_each("print(input())", iter("ab"))] == ["a\n", "b\n"]
    with pytest.raises(InputError, match="a list"):
        sandbox.run_each("", "ab")


@pytest.mark.parametrize(
    "names",
    [["/etc/x"], ["../x"], [""], ["a/"], ["a\0"], ["x" * 256], ["program.py"], ["a", "a/b"]],
)
def test_a_file_that_cannot_be_laid_out_is_refused(sandbox, names):
    with pytest.raises(InputError):
        sandbox.run("", files=dict.fromkeys(names, ""))


def test_sizes_are_read_as_people_write_them():
    assert {parse_size(size) for size in ("512M", "512 mb", "0.5GiB", 2**29)} == {512 * MIB}


@pytest.mark.parametrize(
    "limits",
    [{"timeout": 0}, {"timeout": float("nan")}, {"memory": "lots"}, {"memory": 512}, {"cpus": -1}],
)
def test_a_senseless_limit_is_refused(limits):
    with pytest.raises(InputError):
        Limits(**limits)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"sandbox": "none"}, "must be one of"),
        ({"sandbox": "local", "runtime": "runsc"}, "runtime needs the docker"),
        ({"sandbox": "local", "image": "mine"}, "image needs the docker"),
        ({"sandbox": "docker", "namespace": "mine"}, "namespace needs the kubernetes"),
        ({"cpu_request": 1}, "cpu_request needs the kubernetes"),
        ({"image": "mine", "packages": ("sympy",)}, "ready image"),
        ({"packages": ("--index-url=x",)}, "not a package"),
        ({"packages": ("sympy\n-e .",)}, "not a package"),
        ({"packages": "sympy"}, "a list"),
    ],
)
def test_a_setting_that_cannot_be_honoured_is_refused(settings, cause):
    with pytest.raises(InputError, match=cause):
        Sandbox(settings=SandboxSettings(**settings))


def test_the_keys_of_other_backends_are_known():
    assert keys_foreign_to("kubernetes") == ()
    assert set(keys_foreign_to("auto")) - set(keys_foreign_to("docker")) == {"image", "runtime"}


@pytest.mark.slow
def test_a_tasks_program_draws_the_same_whatever_it_says_and_whatever_is_preloaded(sandbox):
    source = """
import random
def solve(_):
    from scipy import stats
    import networkx, sklearn.ensemble
    return [stats.norm.rvs(), random.random()]
"""
    answers = []
    for words in ("", "numpy", source):
        with sandbox.session(words) as session:
            answers.append(session.run(Job(source, harness="outputs")).answer)
    assert answers == ["[1.764052345967664,0.8444218515250481]"] * 3
