"""Deleting, retention, and a disk that fills."""

import shutil
import sqlite3
import subprocess
from contextlib import closing

import pytest

from tests.support.sandboxes import eventually
from tests.support.service import PATIENCE, Server, solver

EVALUATIONS = "/v1/evaluations"
MIB = 2**20


def folder_of(service, run):
    return service.folder / service.settings.get("state", "antevolve-state") / run[len("/v1/") :]


def ended_run(service):
    service.ending(run := service.start_run(programs=1))
    return run


@pytest.fixture
def small_disk(tmp_path):
    (disk := tmp_path / "disk").mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=32m", "tmpfs", disk]
    if not shutil.which("mount") or subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("this user cannot mount a small file system")
    yield disk
    subprocess.run(["umount", "--lazy", disk], check=True)


def test_a_run_is_deleted_with_its_folder_once_it_has_stopped(service):
    run = service.start_run(initial_source=solver(0, 300))
    refused = service.request("DELETE", run)
    assert (refused.code, refused.json["detail"]) == (409, "the run is running; stop it first")
    service.post(f"{run}/stop")
    folder = folder_of(service, run)
    assert folder.is_dir()
    assert service.request("DELETE", run).code == 204
    assert not list(folder.parent.glob(f"{folder.name}*"))
    assert service.get(run).code == service.request("DELETE", run).code == 404
    assert folder.name not in service.get("/v1/runs").text


def test_a_damaged_run_can_be_deleted(service):
    run = ended_run(service)
    (folder_of(service, run) / "run.db").write_text("damaged" * 1000)
    assert service.request("DELETE", run).code == 204


@pytest.mark.slow
def test_retention_takes_the_oldest_that_has_ended_and_never_what_is_running(tmp_path, task):
    with Server(tmp_path, task=task, sandboxes=3) as service:
        running = service.start_run(initial_source=solver(0, 300))
        aged, older, newer = (ended_run(service) for _ in range(3))
        old = service.post(EVALUATIONS, {"source": solver(1)})
        service.result(old)
        unfinished = service.post(EVALUATIONS, {"source": solver(2, 300)})
        service.kill()
        with closing(sqlite3.connect(tmp_path / "antevolve-state/service.db")) as store, store:
            aging = "UPDATE {} SET ended_at = ended_at - 3 * 86400"
            store.execute(aging.format("evaluations"))
            store.execute(aging.format("runs") + " WHERE id = ?", [aged.rpartition("/")[2]])
        for run in (running, older, newer):
            (folder_of(service, run) / "ballast").write_bytes(bytes(10 * MIB))

        def left_after_restart(count, **settings):
            service.kill()
            service.settings |= settings
            service.start()
            runs = service.wait_for("/v1/runs", lambda runs: len(runs) <= count)
            return [f"/v1/runs/{run['id']}" for run in runs]

        assert left_after_restart(4) == [running, aged, older, newer]  # It is off unless set.
        assert left_after_restart(3, keep_days=2) == [running, older, newer]
        assert service.get(old.headers["Location"]).code == 404
        assert service.get(unfinished.headers["Location"]).code == 200
        assert left_after_restart(2, keep_size="25M") == [running, newer]
        assert left_after_restart(1, keep_size=1) == [running]
        assert service.get(running).json["state"] == "running"


@pytest.mark.slow
def test_a_filling_disk_refuses_work_then_pauses_runs_and_loses_nothing(tmp_path, task, small_disk):
    def leave_free(size):
        with open(small_disk / "ballast", "ab") as ballast:
            ballast.write(bytes(shutil.disk_usage(small_disk).free - size))

    settings = {"state": small_disk / "state", "min_free_disk": "16M", "sandboxes": 2}
    with Server(tmp_path, task=task, **settings) as service:
        scored = service.result(service.post(EVALUATIONS, {"source": solver(1)}))
        ended, going = ended_run(service), service.start_run(initial_source=solver(0, 300))

        leave_free(12 * MIB)
        for path, body in [
            (EVALUATIONS, {"source": solver(2)}),
            ("/v1/runs", {}),
            (f"{ended}/resume", {}),
        ]:
            refused = service.post(path, body)
            assert (refused.code, refused.headers["Retry-After"]) == (503, "10")
            assert "disk is nearly full" in refused.json["detail"]
        assert service.post(EVALUATIONS, {"source": solver(1)}).json == scored | {"duplicate": True}
        assert service.post("/v1/executions", {"source": ""}).json["status"] == "ok"
        assert service.get(going).json["state"] == "running"

        leave_free(4 * MIB)
        assert "disk is nearly full" in service.ending(going)["reason"]

        leave_free(0)
        assert service.metrics()["antevolve_disk_free_bytes"] < MIB
        assert service.request("DELETE", ended).code == 204

        (small_disk / "ballast").unlink()
        assert eventually(lambda: service.get(going).json["state"] == "running", PATIENCE)
        assert service.result(service.post(EVALUATIONS, {"source": solver(2)}))["score"] == 2
        assert service.metrics()['antevolve_candidates_total{outcome="accepted"}'] == 1
