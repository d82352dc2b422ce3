"""`antevolve exec` and `antevolve doctor`."""

import json
from dataclasses import replace

import pytest

from orchestrator.sandbox import Sandbox, SandboxSettings
from orchestrator.sandbox.backends.local.backend import LocalBackend
from orchestrator.sandbox.doctor import examine


@pytest.fixture
def no_engine(tmp_path):
    return {"DOCKER_HOST": f"unix://{tmp_path}/absent"}


def test_exec_prints_the_result_as_json_and_nothing_else(antevolve, tmp_path, no_engine):
    (tmp_path / "p.py").write_text("print(input(), open('d.txt').read(), '\x1b')", "utf-16")
    (tmp_path / "d.txt").write_text("b")
    run = antevolve("exec", "p.py", "--stdin", "-", "--file", "d.txt", stdin="a", env=no_engine)
    result = json.loads(run.stdout)
    assert (result["status"], result["stdout"], result["backend"]) == ("ok", "a b \x1b\n", "local")
    assert {"exit_code", "stderr", "truncated", "wall_seconds", "cpu_seconds"} < result.keys()
    assert "\x1b" not in run.stdout
    assert [line for line in run.stderr.splitlines() if "is weaker" not in line] == []


@pytest.fixture
def execute(antevolve):
    """Runs `exec` on a source, and returns its lines of JSON."""

    def run(source, *flags, expect=0):
        result = antevolve("exec", "-", "--sandbox", "local", *flags, stdin=source, expect=expect)
        return list(map(json.loads, result.stdout.splitlines())) or result.stderr

    return run


def test_exec_passes_arguments_and_variables_and_returns_files(execute):
    source = "import os, sys; print(sys.argv[1:], os.environ['A']); open('f', 'wb').write(b'\\xff')"
    (result,) = execute(source, "--env", "A=b=c", "--fetch", "f", "--", "--timeout", "x")
    assert (result["stdout"], result["files"]) == ("['--timeout', 'x'] b=c\n", {"f": "/w=="})


def test_exec_runs_once_for_each_input_and_saves_the_files_of_each(execute, tmp_path):
    for name in "012":
        (tmp_path / name).write_text(name)
    source = "import os; os.mkdir('d'); print(2 // int(input()), file=open('d/f', 'w'))"
    flags = ("--each", "1", "--each", "0", "--each", "2", "--fetch", "d/*", "--out", "out")
    results = execute(source, *flags, expect=1)
    assert [result["status"] for result in results] == ["ok", "error", "ok"]
    assert [result["saved"] for result in results] == [["out/1/d/f"], [], ["out/3/d/f"]]
    assert [(tmp_path / f"out/{n}/d/f").read_text() for n in "13"] == ["2\n", "1\n"]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("--env", "A"), "NAME=VALUE"),
        (("--out", "out"), "--fetch"),
        (("--fetch", "../x"), "relative"),
        (("--each", "-"), "standard input"),
        (("--cpu-time", "0"), "cpu_time must be"),
    ],
)
def test_exec_refuses_flags_that_cannot_work(execute, flags, cause):
    assert cause in execute("", *flags, expect=2)


def test_exec_exits_1_when_the_program_fails(antevolve):
    flags = ("--sandbox", "local", "--timeout", 0.2, "--json")
    run = antevolve("exec", "-", *flags, stdin="while True: pass", expect=1)
    assert json.loads(run.stdout)["status"] == "timeout"


def test_exec_exits_2_on_bad_input(antevolve):
    assert "cannot read absent.py" in antevolve("exec", "absent.py", expect=2).stderr


def test_exec_exits_3_with_json_when_the_sandbox_cannot_be_had(antevolve, no_engine):
    run = antevolve("exec", "-", "--sandbox", "docker", env=no_engine, expect=3)
    assert json.loads(run.stdout)["status"] == "sandbox_error"
    assert "no Docker engine answers" in run.stderr


@pytest.mark.slow
def test_doctor_reports_each_backend(antevolve, no_engine):
    docker, local = json.loads(antevolve("doctor", "--json", env=no_engine).stdout)["backends"]
    assert not docker["works"]
    assert "DOCKER_HOST" in docker["advice"]
    assert "is forked" in local["containers"]
    holding = {check["limit"] for check in local["checks"] if check["holds"] and check["how"]}
    assert holding >= {
        "cpu_time",
        "timeout",
        "memory",
        "cpus",
        "processes",
        "output",
        "network",
        "files",
    }


@pytest.mark.slow
def test_doctor_exits_3_when_no_sandbox_works(antevolve, no_engine):
    run = antevolve("doctor", "--sandbox", "docker", env=no_engine, expect=3)
    assert "docker: cannot be used" in run.stdout


@pytest.mark.slow
def test_doctor_passes_every_backend(any_sandbox):
    diagnosis = examine(any_sandbox)
    assert diagnosis.works, diagnosis
    assert ("a watch keeps" in diagnosis.advice) == (
        "watch" in str(any_sandbox.backend.enforcement)
    )


@pytest.mark.slow
def test_doctor_notices_a_limit_that_does_not_hold():
    class Lenient(LocalBackend):
        needs_process_rlimit = property(lambda _: False, lambda *_: None)

        def start(self, spec):
            return super().start(replace(spec, limits=replace(spec.limits, processes=128)))

    settings = SandboxSettings("local", warm=0)
    with Sandbox(settings=settings, backend=Lenient(settings)) as sandbox:
        diagnosis = examine(sandbox)
    assert not diagnosis.works
    assert [check.limit for check in diagnosis.checks if not check.holds] == ["processes"]
