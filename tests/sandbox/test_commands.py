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
    assert run.stderr == ""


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
    holding = {check["limit"] for check in local["checks"] if check["holds"] and check["how"]}
    assert holding >= {"timeout", "memory", "cpus", "processes", "output", "network", "files"}


@pytest.mark.slow
def test_doctor_exits_3_when_no_sandbox_works(antevolve, no_engine):
    run = antevolve("doctor", "--sandbox", "docker", env=no_engine, expect=3)
    assert "docker: cannot be used" in run.stdout


@pytest.mark.slow
def test_doctor_passes_every_backend(any_sandbox):
    diagnosis = examine(any_sandbox)
    assert diagnosis.works, diagnosis
    assert ("systemd-run" in diagnosis.advice) == ("watch" in str(any_sandbox.backend.enforcement))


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
