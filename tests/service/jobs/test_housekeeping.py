"""Recovery, pausing and retention, with the order of events in the test's hands."""

from contextlib import closing
from types import SimpleNamespace

import pytest

from orchestrator.evolution.writer import RunWriter
from orchestrator.service.clients import Clients
from orchestrator.service.errors import BusyError, UnavailableError
from orchestrator.service.jobs.evolutions import Evolutions
from orchestrator.service.jobs.housekeeping import DiskWatch, Retention
from orchestrator.service.jobs.run_folders import RunFolders
from orchestrator.service.jobs.store import ServiceStore, StoredRun
from orchestrator.service.policy import Policy
from orchestrator.service.settings import ServiceSettings
from tests.support.sandboxes import eventually
from tests.support.service import PATIENCE, solver
from tests.support.stored_runs import new_store


@pytest.fixture
def store(tmp_path):
    with closing(ServiceStore(tmp_path)) as store:
        yield store


def without_a_sandbox(folders):
    return Evolutions(folders, None, Policy(ServiceSettings(), {}), Clients(), None)


def test_a_run_whose_folder_was_half_made_is_given_up(store):
    store.put_run("half", StoredRun("operator"))
    (store.folder / "runs" / "half").mkdir(parents=True)
    without_a_sandbox(RunFolders(store)).recover()
    assert not store.runs()["half"].is_wanted


def test_spend_does_not_fall_while_an_interrupted_run_is_being_resumed(store):
    store.put_run("killed", StoredRun("operator"))
    folders = RunFolders(store)
    with new_store(folders.path("killed")) as run:
        run.add_reservation(2.0)
    assert folders.record("killed").summary.state == "interrupted"
    assert folders.row("killed").tally.spent == 2
    with RunWriter.reopen(folders.path("killed")):
        folders.record("killed")
        assert folders.row("killed").tally.spent == 2


def test_a_run_that_was_killed_while_it_was_stopping_is_stopped(store):
    store.put_run("killed", StoredRun("operator"))
    folders = RunFolders(store)
    new_store(folders.path("killed")).close()
    assert folders.read("killed").summary.state == "interrupted"
    without_a_sandbox(folders).stop("killed")
    assert folders.read("killed").summary.state == "stopped"
    assert RunFolders(store).record_all()["killed"].summary.state == "stopped"


def test_a_stop_that_comes_during_recovery_is_not_undone(store, sandbox, task, monkeypatch):
    disk = SimpleNamespace(require_room=lambda: None)
    policy, clients = Policy(ServiceSettings(), {"task": task}), Clients()
    with closing(Evolutions(RunFolders(store), sandbox, policy, clients, disk)) as evolutions:
        paused = evolutions.start(clients.operator, {}, solver(0, 300))
        evolutions.pause("the disk is full")
        assert eventually(lambda: not evolutions.active, PATIENCE)
        monkeypatch.setattr(evolutions, "await_end_if_over", evolutions.stop)  # At the last moment.
        evolutions.recover()
        assert (evolutions.active, store.runs()[paused].is_wanted) == ({}, False)


def test_retention_frees_room_on_a_disk_too_full_for_any_write(store):
    store.add_evaluation("old", "operator", {})
    store.finish_evaluation("old", {"status": "ok"})
    store.put_run("old", StoredRun("operator", ended_at=0))
    folders = RunFolders(store)
    new_store(folders.path("old")).close()
    store._query("UPDATE evaluations SET ended_at = 0")
    store._query("PRAGMA query_only = ON")
    with pytest.raises(UnavailableError):
        Retention(ServiceSettings(keep_days=1), store, folders, without_a_sandbox(folders)).apply()
    assert not folders.path("old").exists()


def test_a_paused_run_goes_on_before_a_new_one_can_take_its_place(store, sandbox, task):
    disk = SimpleNamespace(free=100, min_free=100, require_room=lambda: None)
    policy, clients = Policy(ServiceSettings(max_runs=1), {"task": task}), Clients()
    with closing(Evolutions(RunFolders(store), sandbox, policy, clients, disk)) as evolutions:
        watch = DiskWatch(disk, evolutions)
        paused = evolutions.start(clients.operator, {}, solver(0, 300))
        disk.free = 0
        watch.check()
        assert eventually(lambda: not evolutions.active, PATIENCE)

        disk.free = 100  # A client deletes a run, and starts another before the next check.
        with pytest.raises(UnavailableError, match="paused"):
            evolutions.start(clients.operator, {}, solver(0, 300))
        watch.check()
        assert eventually(lambda: paused in evolutions.active, PATIENCE)
        with pytest.raises(BusyError):
            evolutions.start(clients.operator, {}, solver(0, 300))
    assert eventually(lambda: not evolutions.active, PATIENCE)
