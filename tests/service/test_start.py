"""What keeps the service from starting, and its own store."""

import socket
import sqlite3
from contextlib import closing

import pytest

from orchestrator import InputError
from orchestrator.service.clients import Clients
from orchestrator.service.http.server import serve
from orchestrator.service.jobs.evolutions import Evolutions
from orchestrator.service.jobs.run_folders import RunFolders
from orchestrator.service.jobs.store import DATABASE, FORMAT, ServiceStore, StoredRun
from orchestrator.service.policy import Policy
from orchestrator.service.settings import ServiceSettings


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"host": "0.0.0.0"}, "set ANTEVOLVE_API_TOKEN"),
        ({"host": "::"}, "set ANTEVOLVE_API_TOKEN"),
        ({"port": 70_000}, "port must be"),
        ({"max_body": "big"}, "not a size"),
        ({"max_qeue": 1}, "did you mean 'max_queue'"),
        ({"token": "secret"}, "unknown setting 'token'"),
    ],
)
def test_unsafe_or_wrong_settings_are_refused_before_anything_is_written(
    tmp_path, monkeypatch, values, cause
):
    monkeypatch.setenv("ANTEVOLVE_API_TOKEN", " ")
    with pytest.raises(InputError, match=cause):
        serve({"state": tmp_path / "state", "port": 0, **values})
    assert not (tmp_path / "state").exists()


def test_a_port_in_use_is_named(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as other:
        port = other.getsockname()[1]
        with pytest.raises(InputError, match=f"port {port}: Address already in use"):
            serve({"state": tmp_path, "port": port})


def test_two_services_cannot_share_a_state_folder(tmp_path):
    with (
        closing(ServiceStore(tmp_path)),
        pytest.raises(InputError, match="in use by another service"),
    ):
        ServiceStore(tmp_path)
    ServiceStore(tmp_path).close()


@pytest.mark.parametrize(
    ("pragma", "cause"),
    [(f"user_version = {FORMAT + 1}", "upgrade"), ("application_id = 1", "is not the store")],
)
def test_a_newer_or_foreign_store_is_refused_and_left_as_it_is(tmp_path, pragma, cause):
    ServiceStore(tmp_path).close()
    with closing(sqlite3.connect(tmp_path / DATABASE)) as database:
        database.execute(f"PRAGMA {pragma}")
    before = (tmp_path / DATABASE).read_bytes()
    with pytest.raises(InputError, match=cause):
        ServiceStore(tmp_path)
    assert (tmp_path / DATABASE).read_bytes() == before


def test_a_damaged_store_is_named(tmp_path):
    (tmp_path / DATABASE).write_text("not a database" * 100)
    with pytest.raises(InputError, match="not a database"):
        ServiceStore(tmp_path)


def test_a_run_whose_folder_was_half_made_is_given_up(tmp_path):
    with closing(ServiceStore(tmp_path)) as store:
        store.put_run("half", StoredRun("operator"))
        (tmp_path / "runs" / "half").mkdir(parents=True)
        policy = Policy(ServiceSettings(), {})
        Evolutions(RunFolders(store), None, policy, Clients(), None).recover()
        assert not store.runs()["half"].is_wanted
