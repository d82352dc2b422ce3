import os
from pathlib import PurePath
from types import SimpleNamespace

import numpy as np
import pytest
import yaml

from orchestrator.common.errors import InputError
from orchestrator.evolution.reader import RunReader
from orchestrator.linkpred.analysis.benchmark.cache import ResultCache
from orchestrator.linkpred.analysis.benchmark.results import SplitResult
from orchestrator.linkpred.analysis.benchmark.settings import BenchmarkSettings
from orchestrator.linkpred.data.network import Network
from orchestrator.linkpred.data.splits import make_split, write_split
from orchestrator.report.export import csv_lines, json_lines
from orchestrator.report.page import write_report
from orchestrator.runs.ablation import Ablation
from orchestrator.runs.settings import RunSettings
from orchestrator.runs.study_holdout import StudyHoldout, Winner
from orchestrator.sandbox import Limits, Status
from orchestrator.tasks.contents import MOST_BYTES, read_files
from orchestrator.tasks.folder import had_digest, load_task
from orchestrator.tasks.settings import TaskSettings
from tests.support.stored_runs import accepted, new_store
from tests.support.tasks import write_folder

TASK = {
    "initial_program.py": "x = 1",
    "evaluator.py": "import rules",
    "rules.py": "LIMIT = 1",
    "data/points.csv": "1,2",
    "config.yaml": "max_iterations: 5",
}


def test_secrets_old_runs_and_links_stay_out(tmp_path):
    outside = write_folder(tmp_path / "home", {"notes.txt": "private"})
    unwanted = (".env", ".git/config", "prod.env", "data/server.pem", "credentials.json")
    unwanted += ("openevolve_output/best.py", "run/run.db", "run/best.py", "env/pyvenv.cfg")
    folder = write_folder(tmp_path / "task", TASK | dict.fromkeys(unwanted, "private"))
    (folder / "notes.txt").symlink_to(outside / "notes.txt")
    (folder / "home").symlink_to(outside)
    os.mkfifo(folder / "pipe")
    assert read_files(folder).keys() == TASK.keys()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_config_goes_in_without_its_keys(tmp_path, encoding):
    config = """
# api_key: sk-old
shared: &key sk-anchored
llm:
  max_tokens: 100
  models: [{name: a, api_key: *key}, {name: b, API-KEY: "sk-inline"}]
  auth_token: |
    sk-block
problem: {size: 7}
"""
    content = read_files(write_folder(tmp_path, {"config.yaml": config.encode(encoding)}))
    assert b"sk-" not in content["config.yaml"]
    settings = yaml.safe_load(content["config.yaml"])
    assert (settings["problem"], settings["llm"]["max_tokens"]) == ({"size": 7}, 100)


def test_a_file_that_holds_the_users_own_key_stays_out(tmp_path, monkeypatch):
    monkeypatch.setenv("OPENAI_API_KEY", "sk-of-the-test")
    write_folder(tmp_path, TASK | {"start.sh": "export OPENAI_API_KEY=sk-of-the-test"})
    assert read_files(tmp_path).keys() == TASK.keys()


def test_a_large_folder_is_refused_with_its_largest_file(tmp_path):
    write_folder(tmp_path, TASK | {"data/huge.bin": ""})
    os.truncate(tmp_path / "data/huge.bin", MOST_BYTES + 1)
    with pytest.raises(InputError, match=r"limit of 64M; its largest file is data/huge\.bin"):
        load_task(tmp_path)


@pytest.mark.parametrize(
    ("change", "matters"),
    [
        ({"rules.py": "LIMIT = 2"}, True),
        ({"data/points.csv": "1,3"}, True),
        ({"data/shape.svg": "<?xml?><svg/>"}, True),
        ({"more.json": '{\n  "a": 1,\n  "variants": {\n  }\n}'}, True),
        ({"more.csv": "id,index\n0,0"}, True),
        ({"config.yaml": "evaluator: {cascade_thresholds: [0.1]}"}, True),
        ({"config.yaml": "max_iterations: 50"}, False),
        ({"best.py": "x = 2", "report.html": "", "run/run.db": ""}, False),
    ],
)
def test_the_digest_follows_what_scoring_depends_on(tmp_path, change, matters):
    before = load_task(write_folder(tmp_path, TASK)).digest
    assert (load_task(write_folder(tmp_path, change)).digest != before) == matters


def write_outputs(run, folder):
    """All that the commands can write, by the code that they write it with."""
    folder.mkdir(exist_ok=True)
    for name in ("figure.svg", "figure.png", "figure.pdf", "page.htm"):
        write_report([run], folder / name)
    with RunReader(run) as reader:
        write_folder(folder, {"a.csv": "".join(csv_lines(reader)), "a": next(json_lines(reader))})
    task = folder if folder.name == "task" else folder.parent
    study = Ablation.plan(folder, RunSettings.of({"llm": "offline", "task": task}), 1)
    study.execute(lambda place, _: new_store(place).close() or SimpleNamespace(state="stopped"))
    assert (folder / "ablation.json").exists()
    cases = SimpleNamespace(draws=1, score=lambda *_: accepted(0.5).evaluation)
    StudyHoldout(folder, cases).measure([Winner(0, "")], SimpleNamespace(concurrency=1))
    split = make_split(Network("ring", 30, np.array([(i, i + 1) for i in range(29)])), 0.2)
    write_split(split, folder / "split.json")
    result = SplitResult(
        status=Status.TIMEOUT, method="m", network="n", split="s", nodes=3, links=2
    )
    named = SimpleNamespace(digest="0" * 20)
    ResultCache(folder, BenchmarkSettings(), Limits()).add(named, named, result)


@pytest.mark.parametrize("place", [".", "data"])
def test_our_own_outputs_are_no_part_of_a_task(tmp_path, place):
    folder = write_folder(tmp_path / "task", TASK)
    before = load_task(folder).digest
    with new_store(tmp_path / "run"):
        write_outputs(tmp_path / "run", folder / place)
    assert read_files(folder).keys() == TASK.keys()
    assert load_task(folder).digest == before
    write_folder(folder, {"rules.py": "read('a.csv'), split['train_edges']"})
    used = {PurePath(name).name for name in read_files(folder).keys() - TASK.keys()}
    assert used == {"a.csv", "split.json"}


def test_a_digest_that_counted_an_export_is_still_known(tmp_path):
    export = '{"id": 0, "index": 0, "outcome": "accepted"}'
    folder = write_folder(tmp_path, TASK | {"old.jsonl": export})
    os.utime(folder / "old.jsonl", (1, 1))
    write_folder(folder, {"new.jsonl": export})
    # As release 735cb7c gave it, before there was a new.jsonl.
    released = "757f4d35d4f825e2c049fff166c62e02d26831ffcec3890aeeb455bfb2aeb91c"
    assert had_digest(TaskSettings(task=folder), released, began=2)
    write_folder(folder, {"rules.py": "LIMIT = 2"})
    assert not had_digest(TaskSettings(task=folder), released, began=2)


@pytest.mark.parametrize(
    ("names", "cause"),
    [
        ([], "is not a task"),
        (["initial_program.rs", "evaluator.py"], r"initial_program\.rs is not a Python program"),
        (["init_program.py", "evaluator.py"], r"with --initial .*init_program\.py"),
        (["initial.py", "scorer.py"], r"cannot read .*cases\.json"),
    ],
)
def test_a_folder_that_is_no_task_says_what_it_lacks(tmp_path, names, cause):
    with pytest.raises(InputError, match=cause):
        load_task(write_folder(tmp_path, dict.fromkeys(names, "")))
