import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from orchestrator.runs.run import Run


def test_a_run_in_format_1_opens_whole_and_its_data_is_still_the_same(tmp_path):
    with closing(sqlite3.connect(tmp_path / "run.db")) as database:
        database.executescript(Path(__file__).with_name("format_1.sql").read_text())
    with Run.reopen(tmp_path).store as store:
        assert [each.score for each in store.candidates()] == pytest.approx(
            [0.511036, 0.781369, 0.760462], abs=1e-6
        )
        assert len(store.details(1).cases) == 6
        assert "def predict" in store.best_source()


def test_a_run_in_format_1_is_migrated_only_once_it_really_resumes(tmp_path):
    def version():
        with closing(sqlite3.connect(tmp_path / "run.db")) as database:
            return database.execute("PRAGMA user_version").fetchone()[0]

    with closing(sqlite3.connect(tmp_path / "run.db")) as database:
        database.executescript(Path(__file__).with_name("format_1.sql").read_text())
    with Run.reopen(tmp_path).store as store:
        before = store.candidates()
        assert version() == 1
        store.begin()
        assert (version(), store.candidates()) == (2, before)
