"""The queue's answers to failures that a real sandbox cannot be made to have on demand."""

from contextlib import closing
from threading import Event
from types import SimpleNamespace

import pytest
from structlog.testing import capture_logs

from orchestrator import SandboxError
from orchestrator.service.clients import Clients
from orchestrator.service.errors import BusyError
from orchestrator.service.jobs.disk import Disk
from orchestrator.service.jobs.evaluations import Evaluations
from orchestrator.service.jobs.store import ServiceStore
from orchestrator.service.policy import Policy
from orchestrator.service.settings import ServiceSettings
from tests.support.sandboxes import eventually
from tests.support.service import solver

CLIENTS = Clients()
CLIENT = CLIENTS.operator


@pytest.fixture
def store(tmp_path):
    with closing(ServiceStore(tmp_path / "state")) as store:
        yield store


@pytest.fixture
def open_queue(tmp_path, task, sandbox, store):
    def open_queue(complaint=lambda *_: ""):
        policy = Policy(ServiceSettings(max_queue=1), {"task": task})
        linter = SimpleNamespace(complaint=complaint)
        return Evaluations(store, sandbox, linter, policy, Disk(tmp_path, 0))

    return open_queue


def result(queue, receipt):
    assert eventually(lambda: queue.read(CLIENT, receipt["id"])["state"] == "finished", 120)
    return queue.read(CLIENT, receipt["id"])


@pytest.mark.parametrize("failure", [SandboxError("the engine died"), KeyError("a bug")])
def test_our_own_failure_ends_the_wait_but_is_not_kept_as_the_programs(open_queue, failure):
    failures = [failure]

    def complaint(*_):
        if failures:
            raise failures.pop()

    queue = open_queue(complaint)
    assert result(queue, queue.submit(CLIENT, solver(1), {}))["status"] == "sandbox_error"
    assert result(queue, queue.submit(CLIENT, solver(1), {}))["score"] == 1


def test_a_full_queue_refuses_new_programs_but_not_duplicates(open_queue, sandbox):
    go_on = Event()
    queue = open_queue(lambda *_: go_on.wait(120) and "rejected")
    receipts = [
        queue.submit(CLIENT, solver(number), {}) for number in range(sandbox.concurrency + 1)
    ]
    with pytest.raises(BusyError):
        queue.submit(CLIENT, solver(-1), {})
    assert queue.submit(CLIENT, solver(0), {})["duplicate"]
    assert queue.read(CLIENT, receipts[-1]["id"])["state"] == "queued"
    go_on.set()
    assert {result(queue, receipt)["status"] for receipt in receipts} == {"lint"}


def test_a_result_is_never_stored_for_a_task_that_changed_while_it_waited(open_queue, task):
    before = open_queue()
    before.close()
    receipt = before.submit(CLIENT, solver(1), {})
    (task / "scorer.py").write_text("def score(output, case):\n    return -output\n")
    after = open_queue()
    after.recover(CLIENTS)
    assert "has changed" in result(after, receipt)["message"]
    assert result(after, after.submit(CLIENT, solver(1), {}))["score"] == -1


def test_a_result_that_meets_a_full_disk_is_stored_once_there_is_room(
    open_queue, store, monkeypatch
):
    def fill_the_disk(*_):
        store._query("PRAGMA query_only = ON")
        return "rejected"

    monkeypatch.setattr("orchestrator.service.jobs.evaluations._RETRY_SECONDS", 0.01)
    queue = open_queue(fill_the_disk)
    with capture_logs() as logs:
        receipt = queue.submit(CLIENT, solver(1), {})
        assert eventually(lambda: any(line["log_level"] == "error" for line in logs))
    store._query("PRAGMA query_only = OFF")
    assert eventually(lambda: queue.read(CLIENT, receipt["id"])["status"] == "lint")
