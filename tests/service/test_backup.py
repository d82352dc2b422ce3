"""Backups of a live service and of a live run, and their restoring."""

import shutil
import sqlite3
from contextlib import closing

import pytest

import orchestrator
from orchestrator import InputError
from orchestrator.service.backup import back_up
from tests.support.runs import Command, stored
from tests.support.service import TOKEN, Server, solver
from tests.support.stored_runs import add, new_store

EVALUATIONS = "/v1/evaluations"


def rows(folder):
    with closing(sqlite3.connect(folder / "run.db")) as database:
        return list(database.iterdump())


def test_a_backup_holds_every_row_that_a_live_writer_has_committed(tmp_path):
    with new_store(tmp_path / "run") as store:
        add(store, 0.9, source="the best")
        (store.folder / "notes.txt").write_text("mine")
        back_up(store.folder, copy := tmp_path / "backups" / "monday")
        assert sorted(path.name for path in copy.iterdir()) == ["best.py", "notes.txt", "run.db"]
        assert rows(copy) == rows(store.folder)
    assert (copy / "best.py").read_text() == "the best"
    assert copy.stat().st_mode & 0o777 == 0o700


@pytest.mark.parametrize(
    ("source", "target", "cause"),
    [
        ("nothing", "copy", "neither a service's state nor a run"),
        ("run", "damaged", "overwrites nothing"),
        ("run", "run/copy", "is inside"),
        ("run", "damaged/run.db/copy", "cannot back"),
        ("damaged", "copy", "not a database"),
    ],
)
def test_a_backup_that_fails_says_why_and_leaves_nothing(tmp_path, source, target, cause):
    new_store(tmp_path / "run").close()
    (tmp_path / "damaged").mkdir()
    (tmp_path / "damaged" / "run.db").write_text("damaged" * 1000)
    with pytest.raises(InputError, match=cause):
        back_up(tmp_path / source, tmp_path / target)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["damaged", "run"]


@pytest.mark.slow
def test_the_backup_of_a_live_run_resumes(tmp_path, task, antevolve):
    run, copy = tmp_path / "run", tmp_path / "copy"
    flags = ("--task", task, "--llm", "offline", "--sandbox", "local", "--programs", 10_000)
    with Command("evolve", "--out", run, *flags, "--flows", 1, env={}) as command:
        command.until(lambda: len(stored(run)) >= 3)
        antevolve("backup", run, copy)
        assert orchestrator.status(run).state == "running"
    judged = [each for each in stored(copy) if each[0].outcome]
    assert len(judged) >= 2
    assert judged == stored(run)[: len(judged)]
    goal = orchestrator.status(copy).accepted + 2
    assert orchestrator.resume(copy, programs=goal).accepted == goal


@pytest.mark.slow
def test_a_service_restored_from_a_live_backup_goes_on_with_its_work(tmp_path, task, antevolve):
    state, settings = tmp_path / "antevolve-state", {"clients": "clients.toml", "sandboxes": 3}
    with Server(tmp_path, token=TOKEN, task=task, **settings) as service:
        alice = service.client("alice")
        finished, deleted = (alice.ending(alice.start_run(programs=2)) for _ in range(2))
        alice.request("DELETE", f"/v1/runs/{deleted['id']}")
        scored = alice.result(alice.post(EVALUATIONS, {"source": solver(1)}))
        going = alice.start_run(programs=10_000, flows=1)
        accepted = alice.wait_for(going, lambda status: status["accepted"] >= 2)["accepted"]
        waiting = alice.post(EVALUATIONS, {"source": solver(2, 300)})
        antevolve("backup", state, "backup")
        service.kill()
        shutil.rmtree(state)

        antevolve("backup", "backup", state)
        service.start()
        first, second = alice.get("/v1/runs").json
        assert (first, second["state"]) == (finished, "running")
        assert second["accepted"] >= accepted
        alice.wait_for(going, lambda status: status["accepted"] > second["accepted"])
        alice.wait_for(waiting.headers["Location"], lambda it: it["state"] == "running")
        assert alice.post(EVALUATIONS, {"source": solver(1)}).json == scored | {"duplicate": True}
        stopped = alice.post(f"{going}/stop").json["accepted"]
        assert service.metrics()['antevolve_candidates_total{outcome="accepted"}'] == 4 + stopped
        assert service.client("bob").get("/v1/runs").json == []
