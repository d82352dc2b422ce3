"""The service's own store: what it refuses, and its migration from format 1."""

import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from orchestrator import InputError
from orchestrator.service.jobs.store import DATABASE, FORMAT, ServiceStore

RELEASED = Path(__file__).parents[2] / "compatibility/735cb7c/stores/state/service.db.sql"
# Opens each folder in a child, which is killed at the statement whose number is the folder's name.
KILLER = """
import itertools, os, sqlite3, sys
from pathlib import Path
from orchestrator.service.jobs.store import ServiceStore

def connect(*arguments, connect=sqlite3.connect, **options):
    database, statements = connect(*arguments, **options), itertools.count()
    is_due = lambda: next(statements) == int(folder.name)
    database.set_trace_callback(lambda _: is_due() and os.kill(os.getpid(), 9))
    return database

sqlite3.connect = connect
for folder in map(Path, sys.argv[1:]):
    if not os.fork():
        ServiceStore(folder)
        os._exit(0)
    print(os.wait()[1])
"""


def released_store(folder):
    folder.mkdir()
    with closing(sqlite3.connect(folder / DATABASE)) as database:
        database.executescript(RELEASED.read_text())
    return folder


def dump(folder):
    with closing(sqlite3.connect(folder / DATABASE)) as database:
        return database.execute("PRAGMA user_version").fetchone()[0], list(database.iterdump())


def contents(folder):
    with closing(ServiceStore(folder)) as store:
        runs = {run_id: (run.client, run.is_wanted) for run_id, run in store.runs().items()}
        finished = store.evaluation("14a6d4b4679fbe4944c81f4a72b720d6")
        return runs, store.unfinished_evaluations(), finished.result["score"], store.counts()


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


def test_a_kill_at_any_statement_leaves_the_old_format_whole_and_the_next_start_migrates(tmp_path):
    released = released_store(tmp_path / "released")
    folders = [shutil.copytree(released, tmp_path / str(number)) for number in range(30)]
    before = dump(folders[0])
    command = [sys.executable, "-c", KILLER, *folders]
    endings = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    assert endings.count("9") > 15
    assert endings[-1] == "0", "the last folder must see every statement"
    for folder, ending in zip(folders, endings, strict=True):
        assert dump(folder) == before if ending == "9" else dump(folder)[0] == FORMAT
        assert contents(folder) == (
            {"567252b441cf": ("operator", False), "46323eabea96": ("operator", True)},
            {"9e5d9476753cd8c9487ccff5422fc9cf": "operator"},
            2,
            {("operator", "evaluations:ok"): 1},
        )
