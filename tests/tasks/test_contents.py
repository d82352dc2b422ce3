import os

import pytest
import yaml

from orchestrator.common.errors import InputError
from orchestrator.tasks.contents import MOST_BYTES, read_files
from orchestrator.tasks.folder import load_task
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
        ({"config.yaml": "evaluator: {cascade_thresholds: [0.1]}"}, True),
        ({"config.yaml": "max_iterations: 50"}, False),
        ({"best.py": "x = 2", "report.html": "", "run/run.db": ""}, False),
    ],
)
def test_the_digest_follows_what_scoring_depends_on(tmp_path, change, matters):
    before = load_task(write_folder(tmp_path, TASK)).digest
    assert (load_task(write_folder(tmp_path, change)).digest != before) == matters


@pytest.mark.parametrize(
    ("names", "cause"),
    [
        ([], "is not a task"),
        (["initial_program.rs", "evaluator.py"], r"initial_program\.rs is not a Python program"),
        (["initial.py", "scorer.py"], r"cannot read .*cases\.json"),
    ],
)
def test_a_folder_that_is_no_task_says_what_it_lacks(tmp_path, names, cause):
    with pytest.raises(InputError, match=cause):
        load_task(write_folder(tmp_path, dict.fromkeys(names, "")))
