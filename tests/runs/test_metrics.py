"""The metrics of runs agree with their stores."""

import json
import socket
import subprocess
import sys
from contextlib import closing
from http.client import HTTPConnection

import pytest
from prometheus_client import generate_latest

from orchestrator import InputError, Status, status
from orchestrator.evolution.admission import Verdict
from orchestrator.evolution.holdout_scores import HeldOut
from orchestrator.evolution.writer import RunWriter
from orchestrator.runs import metrics as runs
from orchestrator.telemetry.exporter import registry_with, serve_metrics
from tests.support.sandboxes import eventually
from tests.support.service import PATIENCE, samples, write_task
from tests.support.stored_runs import add, new_store

ACCEPTED = 'antevolve_candidates_total{outcome="accepted"}'
COST = 'antevolve_llm_cost_usd_total{model="m"}'


@pytest.fixture
def scrape(tmp_path):
    registry = registry_with(runs.RunCollector(lambda: sorted(tmp_path.iterdir())))
    return lambda: samples(generate_latest(registry).decode())


def scrape_port(port):
    with closing(HTTPConnection("127.0.0.1", port)) as connection:
        connection.request("GET", "/metrics")
        return samples(connection.getresponse().read().decode())


def test_each_figure_is_that_of_status(tmp_path, scrape):
    with new_store(tmp_path / "a") as store:
        for verdict in (0.9, 0.7, Verdict("lint"), Verdict("lint"), Verdict("timeout"), None):
            add(store, verdict)
        metrics, summary = scrape(), status(store.folder)
    assert metrics[ACCEPTED] == summary.accepted == 3
    assert metrics['antevolve_candidates_total{outcome="lint"}'] == summary.rejected["lint"] == 2
    assert metrics['antevolve_llm_tokens_total{kind="input",model="m"}'] == summary.input_tokens
    assert metrics['antevolve_llm_tokens_total{kind="output",model="m"}'] == summary.output_tokens
    assert metrics[COST] == summary.cost_usd == pytest.approx(0.06)
    assert metrics["antevolve_acceptance_rate"] == summary.acceptance_rate == 0.4
    assert metrics["antevolve_best_score"] == metrics['antevolve_run_best_score{run="a"}'] == 0.9
    assert metrics['antevolve_run_candidates_total{run="a"}'] == 6


def test_runs_add_up_and_only_a_running_one_has_series_of_its_own(tmp_path, scrape):
    with new_store(tmp_path / "dead") as store:
        add(store, 0.9)
        assert scrape()['antevolve_runs{state="running"}'] == 1
    with new_store(tmp_path / "alive") as store:
        add(store, 0.6)
        metrics = scrape()
    assert (metrics[ACCEPTED], metrics[COST], metrics["antevolve_best_score"]) == (4, 0.02, 0.9)
    assert metrics['antevolve_runs{state="interrupted"}'] == 1
    assert not [series for series in metrics if "dead" in series]


def test_a_running_run_shows_its_holdout_score_once_there_is_one(tmp_path, scrape):
    series = 'antevolve_run_holdout_score{run="a"}'
    with new_store(tmp_path / "a") as store:
        add(store, 0.9)
        assert series not in scrape()
        store.set_held_out("1", HeldOut([{}], [0.6]))
        assert scrape()[series] == 0.6


def test_known_series_start_at_zero_but_there_is_no_best_score_of_nothing(tmp_path, scrape):
    metrics = scrape()
    assert metrics[ACCEPTED] == metrics['antevolve_candidates_total{outcome="no_code"}'] == 0
    for verdict in Status:
        assert f'antevolve_executions_total{{backend="docker",status="{verdict}"}}' in metrics
    assert "antevolve_best_score" not in metrics
    with new_store(tmp_path / "a", llm="openai", model="m"):
        assert scrape()[COST] == 0


def test_an_unknown_cost_is_not_zero(tmp_path, scrape):
    with new_store(tmp_path / "a") as store:
        add(store, 0.6, cost=None)
        assert COST not in scrape()
        add(store, 0.6, cost=0.5)
        metrics = scrape()
    assert (metrics[COST], metrics['antevolve_llm_cost_unknown{model="m"}']) == (0.5, 1)


def test_an_ended_run_is_read_again_only_once_it_changes(tmp_path, scrape, monkeypatch):
    with new_store(tmp_path / "a") as store:
        store.set_state("finished", "")
    scrape(), scrape()  # The first reader makes SQLite's side files.
    with monkeypatch.context() as patch:
        patch.setattr("orchestrator.runs.tally.RunReader", None)
        assert scrape()[ACCEPTED] == 1
    with RunWriter.reopen(store.folder) as store:
        add(store, 0.6)
    assert scrape()[ACCEPTED] == 2


def test_an_interrupted_run_is_seen_to_run_again_before_it_writes(tmp_path, scrape):
    new_store(tmp_path / "a").close()
    scrape(), scrape()
    with RunWriter.reopen(tmp_path / "a"):
        assert scrape()['antevolve_runs{state="running"}'] == 1


def test_a_damaged_run_neither_breaks_the_scrape_nor_lowers_a_counter(tmp_path, scrape):
    new_store(tmp_path / "a").close()
    assert scrape()[ACCEPTED] == 1
    (tmp_path / "a" / "run.db").write_text("damaged" * 1000)
    assert scrape()[ACCEPTED] == 1


def test_the_exporter_answers_before_the_run_exists_and_frees_its_port(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as other:
        port = other.getsockname()[1]
        with (
            pytest.raises(InputError, match=f"port {port}"),
            serve_metrics(port, runs.RunCollector(list)),
        ):
            pass
    with serve_metrics(port, runs.RunCollector(lambda: [tmp_path / "run"])):
        assert scrape_port(port)[ACCEPTED] == 0
        new_store(tmp_path / "run").close()
        assert scrape_port(port)[ACCEPTED] == 1
    with pytest.raises(ConnectionRefusedError):
        scrape_port(port)


@pytest.mark.slow
def test_evolve_serves_the_metrics_of_its_run_and_of_its_sandboxes(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    flags = ["--task", write_task(tmp_path / "task"), "--sandbox", "local", "--flows", "1"]
    command = [sys.executable, "-m", "orchestrator", "evolve", "--out", tmp_path / "run", *flags]
    with subprocess.Popen([*command, f"--metrics-port={port}"], stderr=subprocess.PIPE) as process:
        try:
            assert json.loads(process.stderr.readline())["url"].endswith(f":{port}/metrics")
            assert eventually(lambda: scrape_port(port)[ACCEPTED] >= 2, PATIENCE)
            metrics = scrape_port(port)
        finally:
            process.terminate()
            process.communicate()
    assert metrics['antevolve_executions_total{backend="local",status="ok"}'] >= 2
    assert metrics['antevolve_run_best_score{run="run"}'] <= status(tmp_path / "run").best.score
