"""Whatever an evaluator lacks or says about a failure reaches the user and the model."""

import json
from random import Random

import pytest
from structlog.testing import capture_logs

from orchestrator.common.errors import InputError
from orchestrator.proposers.base import Parent, Request
from orchestrator.proposers.models.prompts import Prompts
from orchestrator.runs.settings import RunSettings
from orchestrator.runs.task_factory import open_task
from orchestrator.sandbox import Limits
from orchestrator.tasks.folder import write_example
from tests.support.tasks import write_folder


@pytest.fixture
def load(tmp_path):
    def load_with(evaluator, files=(), **settings):
        write_folder(tmp_path, {"initial_program.py": "", "evaluator.py": evaluator, **dict(files)})
        return open_task(RunSettings.of({"task": tmp_path, **settings}).pinned().task)

    return load_with


def returning(metrics):
    return f"def evaluate(path): return {metrics}"


@pytest.mark.parametrize(
    "ending",
    [
        "return {'combined_score': 0.0}",
        "return {'runs_successfully': 0.0}",
        "return {'error': 'x' * 9000}",
        "sys.exit(3)",
        "os._exit(0)",
        "1 / 0",
    ],
)
def test_both_ends_of_both_streams_are_shown(load, sandbox, ending):
    task = load(f"""
        import os, sys
        print("first out")
        def evaluate(path):
            print("noise\\n" * 2000, "last out")
            print("noise\\n" * 2000, "last err", file=sys.stderr)
            {ending}
    """)
    with capture_logs() as logs:
        result = task.evaluate("", sandbox)
    shown = [result.message]
    if result.score == 0:
        request = Request("mutation", (Parent("", result),), 0)
        shown = [logs[-1]["event"], Prompts(task, Limits()).render(request, Random(0))[1]]
    for text in shown:
        assert all(words in text for words in ("first out", "last out", "last err")), text


def test_what_was_printed_before_a_time_out_is_shown(load, sandbox):
    task = load("import time\ndef evaluate(path): print('waiting for a GPU'); time.sleep(600)")
    result = task.evaluate("", sandbox.with_limits(Limits(timeout=4)))
    assert (result.status, "waiting for a GPU" in result.message) == ("timeout", True)


def test_shinkas_output_is_shown_without_its_private_metrics(tmp_path, sandbox):
    evaluator = """
        import sys
        from shinka.core.wrap_eval import save_json_results
        print("cannot open the data", "secret_auc is high", "held out: 0.3133", sep="\\n")
        metrics = {"text_feedback": "go up", "private": {"secret_auc": 0.3133}}
        save_json_results(sys.argv[sys.argv.index("--results_dir") + 1], metrics, False)
    """
    write_folder(tmp_path, {"evaluate.py": evaluator})
    message = open_task(RunSettings.of({"task": tmp_path}).task, "").evaluate("", sandbox).message
    assert all(words in message for words in ("cannot open the data", "go up"))
    assert not any(words in message for words in ("secret_auc", "0.3133"))


def test_a_mean_of_metrics_is_named_once_and_one_can_be_chosen(load, sandbox):
    evaluator = returning({"overall": 0.5, "false_alarms": 55})
    task = load(evaluator)
    with capture_logs() as logs:
        assert [task.evaluate("", sandbox).score for _ in range(2)] == [27.75] * 2
    (warning,) = logs
    assert "mean of overall, false_alarms" in warning["event"]
    chosen = [load(evaluator, metric=name) for name in ("overall", "-false_alarms", "typo")]
    good, negated, absent = (it.evaluate("", sandbox) for it in chosen)
    assert (good.score, negated.score) == (0.5, -55)
    assert "--metric typo is not among the metrics:\noverall" in absent.message
    assert len({it.digest for it in (task, *chosen)}) == 4


def test_a_score_must_be_one_number(load, sandbox):
    evaluator = returning({"combined_score": (1, 2), "accuracy": 0.5})
    assert "must be one number" in load(evaluator).evaluate("", sandbox).message
    assert load(evaluator, metric="accuracy").evaluate("", sandbox).score == 0.5


@pytest.mark.slow
@pytest.mark.parametrize(("seconds", "status"), [(3, "ok"), (600, "timeout")])
def test_each_stage_has_the_whole_time_limit(load, sandbox, seconds, status):
    task = load(f"""
        import time
        done = []
        def evaluate_stage1(path):
            done.append(time.sleep(3))
            return {{"combined_score": 1}}
        def evaluate_stage2(path):
            time.sleep({seconds})
            return {{"combined_score": 1 + len(done)}}
    """)
    result = task.evaluate("", sandbox.with_limits(Limits(timeout=5.5)))
    assert result.status == status
    assert result.score == 2 or "a stage of the evaluation ran for more than 5.5" in result.message


def test_the_program_finds_the_files_beside_it_and_replaces_none(load, sandbox):
    evaluator = """
        import subprocess, sys, program
        def evaluate(path):
            printed = subprocess.check_output([sys.executable, path], cwd="/")
            return {"combined_score": program.BONUS + int(printed)}
    """
    task = load(evaluator, {"program.py": "BONUS = 10", "data/k.txt": "3"})
    source = "import pathlib\nprint((pathlib.Path(__file__).parent / 'data/k.txt').read_text())"
    assert task.evaluate(source, sandbox).score == 13


def test_a_variable_is_asked_for_and_passed_in(load, sandbox, monkeypatch):
    evaluator = "import os\nN = int(os.environ['SIZE'])\n" + returning("{'combined_score': N}")
    assert "--task-env NAME=VALUE" in load(evaluator).evaluate("", sandbox).message
    assert load(evaluator, task_env="SIZE=7").evaluate("", sandbox).score == 7
    monkeypatch.setenv("OPENAI_API_KEY", "sk-of-the-test")
    for variable, complaint in {"SIZE": "NAME=VALUE", "K=sk-of-the-test": "holds a key"}.items():
        with pytest.raises(InputError, match=complaint):
            load(evaluator, task_env=variable)


def test_a_second_settings_file_is_offered_and_can_be_chosen(load, tmp_path):
    files = {
        f"config_{n}.yaml": f"max_iterations: {n}\nprompt.system_message: Go {n}." for n in (1, 2)
    }
    with capture_logs() as logs:
        assert load("", files).instructions.startswith("Go 1.")
    assert "--task-config to use config_2.yaml" in logs[-1]["event"]
    for name in ("config_2.yaml", tmp_path / "config_2.yaml"):
        assert load("", task_config=name).instructions.startswith("Go 2.")
        assert RunSettings.of({"task": tmp_path, "task_config": name}).stop.programs == 2
    with pytest.raises(InputError, match=r"cannot read .*config_3\.yaml"):
        load("", task_config="config_3.yaml")


@pytest.mark.parametrize(
    ("files", "flags"),
    [
        ({}, "--package absent_a --package pillow"),
        (
            {"requirements.txt": "absent_a\nb==1 \\".encode("utf-16")},
            "--package absent_a --package b==1",
        ),
        (
            {"requirements.txt": "numpy==1\r\nabsent_a >= 2 # why\r\n-e .\r\nb[x]; os_name\r\n"},
            "--package 'absent_a>=2' --package 'b[x]'",
        ),
    ],
)
def test_missing_packages_are_named_all_at_once(load, sandbox, files, flags):
    task = load("import json, numpy, absent_a, PIL, initial_program", files)
    assert f": {flags}\n" in task.evaluate("", sandbox).message


def test_these_settings_are_refused_for_other_tasks(tmp_path):
    write_example(tmp_path)
    for task in ({}, {"task": tmp_path}):
        with pytest.raises(InputError, match="metric"):
            RunSettings.of({"metric": "m", **task})


@pytest.mark.slow
def test_a_program_of_another_name_runs_and_resumes(antevolve, tmp_path):
    files = {"start.py": "X = 1.5", "evaluator.py": returning({"a": 1, "b": 2})}
    write_folder(tmp_path / "task", files)
    flags = ("--task", "task", "--metric=-b", "--sandbox", "local", "--json")
    assert json.loads(antevolve("evaluate", "task/start.py", *flags).stdout)["score"] == -2
    more = ("--initial", "task/start.py", "--llm", "offline", "--programs", 1)
    antevolve("evolve", "--out", "run", *flags, *more)
    antevolve("resume", "run", "--programs", 2)
