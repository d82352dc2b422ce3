"""A setting means the same in every command, and a refused command leaves no trace."""

import json
from concurrent.futures import ThreadPoolExecutor

import pytest

import orchestrator
from orchestrator.evolution.reader import RunReader
from tests.support.runs import write_config, write_ring
from tests.support.stored_runs import new_store

RUN = {"preset": "paper", "seed": 5, "programs": 1, "data": "ring.txt", "sandbox": "local"}
RUN["holdout_splits"] = 0  # Scoring the built-in method there would take most of each test.


@pytest.fixture
def antevolve(antevolve_in_process):
    return antevolve_in_process


@pytest.fixture(autouse=True)
def inputs(tmp_path):
    write_ring(tmp_path / "ring.txt", 12)
    write_config(tmp_path / "run.toml", RUN)


def contents(folder):
    """SQLite's side files come and go with any reader."""
    files = (path for path in folder.rglob("*") if not path.name.endswith(("-wal", "-shm")))
    return {path: path.is_file() and path.read_bytes() for path in files}


def test_resume_takes_the_first_file_unsets_keys_and_stores_nothing_refused(
    antevolve, tmp_path, monkeypatch
):
    antevolve("evolve", "--config", "run.toml", "--out", "run", "--max-seconds", 500)
    before = contents(tmp_path)
    for refused in (("--image", "foo"), ("--unset", "max_second"), ("--unset", "repair")):
        antevolve("resume", "run", *refused, expect=2)
    monkeypatch.setenv("DOCKER_HOST", f"unix://{tmp_path}/none.sock")
    antevolve("resume", "run", "--sandbox", "docker", expect=3)
    assert contents(tmp_path) == before
    antevolve("resume", "run", "--config", "run.toml", "--unset", "max-seconds")
    with RunReader(tmp_path / "run") as reader:
        assert (reader.settings["max_seconds"], reader.summary().state) == (None, "finished")


@pytest.mark.parametrize(
    "command",
    [
        ("evolve", "--image", "foo"),
        ("ablate", "--data", "quik"),
        ("ablate", "--data-b", "quik"),
        ("ablate", "--image", "foo"),
    ],
)
def test_a_refused_start_makes_no_folder(antevolve, tmp_path, command):
    antevolve(*command, "--config", "run.toml", "--out", "new/folder", expect=2)
    assert not (tmp_path / "new").exists()


@pytest.mark.parametrize(
    "command",
    [
        *("evolve --out run", "resume run", "ablate --out run", "evaluate sbm", "serve"),
        *("exec -", "doctor", "build-image", "predict ring.txt", "benchmark"),
        *("audit sbm", "features sbm"),
    ],
)
def test_a_misspelt_key_is_refused_everywhere(antevolve, tmp_path, command):
    write_config(tmp_path / "typo.toml", {"runtme": "runsc"})
    refusal = antevolve(*command.split(), "--config", "typo.toml", expect=2)
    assert "did you mean 'runtime'" in refusal.stderr


def test_a_runs_file_and_a_split_seed_give_the_same_splits_in_every_command(antevolve, tmp_path):
    (tmp_path / "sum.py").write_text("def predict(n, links, pairs): return pairs.sum(axis=1)")

    def evaluated(*flags):
        return json.loads(antevolve("evaluate", "sum.py", "--json", *flags).stdout)["score"]

    def benchmarked(*flags):
        result = antevolve("benchmark", "--method", "sum.py", "--json", *flags)
        return json.loads(result.stdout)["splits"][0]["auc"]

    file = ("--config", "run.toml")
    first, other = evaluated(*file), evaluated(*file, "--split-seed", 5)
    assert benchmarked(*file) == first != other
    write_config(tmp_path / "own.toml", {"seed": 5, "data": "ring.txt", "sandbox": "local"})
    assert benchmarked(*file, "--seed", 5) == benchmarked("--config", "own.toml") == other


def test_settings_that_do_nothing_offline_are_named(antevolve):
    flags = ("--llm", "offline", "--temperature", 1.5, "--prompts", "/nonexistent")
    result = antevolve("evolve", "--config", "run.toml", "--out", "run", *flags)
    assert "do nothing: temperature, prompts" in result.stderr


def test_readers_of_a_dead_run_do_not_take_each_other_for_its_writer(tmp_path):
    new_store(tmp_path / "run").close()
    with ThreadPoolExecutor(8) as pool:
        summaries = pool.map(orchestrator.status, [tmp_path / "run"] * 400)
        assert {summary.state for summary in summaries} == {"interrupted"}
