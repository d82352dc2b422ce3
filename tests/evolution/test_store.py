import sqlite3
from contextlib import closing

import pytest

from orchestrator.common.errors import InputError
from orchestrator.evolution.admission import Verdict
from orchestrator.evolution.reader import RunReader
from orchestrator.evolution.writer import RunWriter
from tests.support.stored_runs import add, new_store


def test_a_reader_sees_the_figures_while_the_writer_goes_on(tmp_path):
    with new_store(tmp_path) as store:
        add(store, 0.7, source="best = 1\n")
        add(store, 0.7)
        add(store, Verdict("lint", "line 1"))
        add(store, None)
        with RunReader(tmp_path) as reader:
            summary = reader.summary()
            assert reader.best_source() == "best = 1\n"
    assert (summary.state, summary.accepted, summary.proposed) == ("running", 3, 4)
    assert (summary.rejected, summary.acceptance_rate) == ({"lint": 1}, 2 / 3)
    assert (summary.input_tokens, summary.cost_usd) == (400, pytest.approx(0.04))
    assert (summary.best.index, summary.best.score) == (1, 0.7)


def test_a_run_whose_writer_is_gone_is_interrupted(tmp_path):
    new_store(tmp_path).close()
    with RunReader(tmp_path) as reader:
        assert reader.summary().state == "interrupted"


def test_one_unknown_price_makes_the_total_unknown(tmp_path):
    with new_store(tmp_path) as store:
        add(store, 0.6)
        add(store, 0.6, cost=None)
        assert store.summary().cost_usd is None
        assert ("Experiment cost", "unknown") in store.summary().table()


def test_any_text_can_be_stored(tmp_path):
    with new_store(tmp_path) as store:
        candidate = add(store, None, text="'); DROP TABLE run; -- \0 \ud800")
        assert store.details(candidate).reply == "reply '); DROP TABLE run; -- \0 \\ud800"


def test_only_a_run_that_failed_before_any_proposal_can_be_replaced(tmp_path):
    with new_store(tmp_path) as store:
        store.set_state("failed", "a wrong key")
    with new_store(tmp_path, seed=7) as store:
        assert store.settings["seed"] == 7
        add(store, 0.6)
        store.set_state("failed", "a provider that went down")
    with pytest.raises(InputError, match="already holds a run"):
        new_store(tmp_path)
    with RunWriter.reopen(tmp_path) as store:
        assert store.summary().accepted == 2


@pytest.mark.parametrize(
    ("name", "cause"), [("best.py", "would overwrite"), ("run.db", "not a database")]
)
def test_a_strangers_file_is_left_as_it_is(tmp_path, name, cause):
    (tmp_path / name).write_text("precious " * 100)
    with pytest.raises(InputError, match=cause):
        new_store(tmp_path)
    assert (tmp_path / name).read_text() == "precious " * 100


def test_a_database_left_empty_by_a_crash_is_no_run(tmp_path):
    with closing(sqlite3.connect(tmp_path / "run.db")) as database:
        database.execute("PRAGMA journal_mode = WAL")
    with pytest.raises(InputError, match="holds no run"):
        RunReader(tmp_path)
    with new_store(tmp_path) as store:
        assert store.summary().accepted == 1
