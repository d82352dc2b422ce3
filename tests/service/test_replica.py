"""A service that only runs code, and when a service is ready."""

from concurrent.futures import ThreadPoolExecutor
from threading import Event

import pytest

from orchestrator import SandboxError
from orchestrator.service import health
from orchestrator.service.clients import Clients
from orchestrator.service.core import open_service
from orchestrator.service.errors import UnavailableError
from orchestrator.service.policy import Policy
from orchestrator.service.settings import ServiceSettings
from tests.support.sandboxes import eventually
from tests.support.service import TOKEN, Server


def test_a_replica_runs_code_and_keeps_no_state(tmp_path):
    with Server(tmp_path, token=TOKEN, executions_only=True) as replica:
        assert replica.get("/readyz").code == 200
        assert replica.post("/v1/executions", {"source": "print(6 * 7)"}).json["stdout"] == "42\n"
        for path in ("/v1/runs", "/v1/evaluations"):
            refused = replica.post(path, {})
            assert (refused.code, refused.json["detail"][-15:]) == (404, "only executions")
            assert path not in replica.get("/openapi.json").json["paths"]
        assert replica.metrics()['antevolve_client_programs_total{client="operator"}'] == 1
    assert not (tmp_path / "antevolve-state").exists()


@pytest.fixture
def replica(monkeypatch):
    for name in ("_SECONDS_WHILE_WELL", "_SECONDS_WHILE_FAILING"):
        monkeypatch.setattr(health, name, 0)
    monkeypatch.setattr("orchestrator.service.core._CHECK_SECONDS", 0.05)
    policy = Policy(ServiceSettings(executions_only=True), {"sandbox": "local", "warm": 0})
    with open_service(policy, Clients()) as service:
        yield service


def is_ready(service):
    try:
        service.require_ready()
    except UnavailableError:
        return False
    return True


def test_it_is_not_ready_while_sandboxes_are_refused_and_recovers_without_a_request(replica):
    def refuse(_spec):
        raise SandboxError("forbidden")

    assert eventually(lambda: is_ready(replica))
    replica.sandbox.backend.start = refuse
    assert eventually(lambda: not is_ready(replica))
    del replica.sandbox.backend.start
    assert eventually(lambda: is_ready(replica))


def test_a_start_that_hangs_is_no_problem_while_programs_run(replica, monkeypatch):
    hangs, go_on, backend = Event(), Event(), replica.sandbox.backend

    def hang(spec, start=backend.start):
        hangs.set()
        go_on.wait(120)
        return start(spec)

    with (
        ThreadPoolExecutor() as threads,
        replica.sandbox.with_limits(replica.sandbox.limits) as view,
    ):
        threads.submit(view.run, "import time; time.sleep(300)")
        assert eventually(lambda: replica.sandbox.is_in_use, 120)
        backend.start = hang
        assert hangs.wait(120)
        monkeypatch.setattr(health, "_PATIENCE_SECONDS", 0)
        assert is_ready(replica)
    assert not is_ready(replica)
    go_on.set()
    assert eventually(lambda: is_ready(replica))
