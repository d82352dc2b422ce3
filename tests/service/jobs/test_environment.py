"""The packages of the tasks on offer, and their part in what counts as a duplicate."""

import pytest

from orchestrator import Limits, SandboxSettings
from orchestrator.service.jobs.identity import identify
from orchestrator.service.policy import Policy
from orchestrator.service.settings import ServiceSettings
from tests.sandbox.conftest import own_cache, own_package  # noqa: F401
from tests.support.service import Server, write_task


def test_the_sandbox_gets_every_tasks_packages_and_the_operators_version_wins(tmp_path, task):
    other = write_task(tmp_path / "other")
    (task / "task.toml").write_text('packages = ["sympy", "Pandas>=2"]')
    (other / "task.toml").write_text('packages = ["sympy", "numba"]')
    policy = Policy(
        ServiceSettings(tasks={"other": other}), {"task": task, "packages": ["pandas==3"]}
    )
    assert policy.defaults.sandbox.packages == ("pandas==3", "numba", "sympy")
    assert policy.settings({"task": "other"}).sandbox == policy.defaults.sandbox


def test_each_part_of_the_environment_and_each_limit_makes_another_evaluation():
    environments = [{}, {"packages": ("sympy",)}, {"image": "other:1"}, {"runtime": "runsc"}]
    ids = [identify("", "", Limits(), SandboxSettings(**it), "operator") for it in environments]
    ids.append(identify("", "", Limits(cpu_time=5), SandboxSettings(), "operator"))
    assert len(set(ids)) == len(ids)
    assert identify("", "", Limits(), SandboxSettings(sandboxes=7, warm=3), "operator") == ids[0]


@pytest.mark.slow
def test_after_a_restart_with_a_tasks_package_the_old_error_is_no_duplicate(
    tmp_path, task, request
):
    package = request.getfixturevalue("own_package")
    body = {"task": "legs", "source": f"import {package}\ndef solve(_): return {package}.LEGS"}
    with Server(tmp_path, task=write_task(tmp_path / "own"), tasks={"legs": task}) as service:
        assert package in service.result(service.post("/v1/evaluations", body))["message"]
        service.kill()
        (task / "task.toml").write_text(f'packages = ["{package}"]')
        service.start()
        assert service.result(service.post("/v1/evaluations", body))["score"] == 6
