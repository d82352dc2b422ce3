import json

import pytest
from structlog.testing import capture_logs

from orchestrator.common.errors import InputError
from orchestrator.tasks.folder import load_task, suggested_settings
from tests.support.tasks import write_folder

PROGRAM = """\
from units import SCALE
# EVOLVE-BLOCK-START
def guess(seed=0):
    return 0.6 * SCALE + seed
# EVOLVE-BLOCK-END
def plot():
    import a_plotting_library
"""
OPENEVOLVE = {
    "initial_program.py": PROGRAM,
    "units.py": "SCALE = 1",
    "evaluator.py": """
        import runpy, subprocess, sys
        from concurrent.futures import ProcessPoolExecutor
        from openevolve.evaluation_result import EvaluationResult

        def call(path):
            return runpy.run_path(path)["guess"]()

        def evaluate(path):
            subprocess.run([sys.executable, path], check=True)
            with ProcessPoolExecutor(1) as pool:
                value = pool.submit(call, path).result()
            return EvaluationResult({"combined_score": value, "size": 9}, {"hint": "go up"})
    """,
    "config_phase_1.yaml": """
        max_iterations: 3
        llm: {temperature: 0.7, api_key: sk-of-the-test}
        prompt: {system_message: Guess high.}
        evaluator: {timeout: 45}
    """,
    "config_phase_2.yaml": "max_iterations: 99",
}
SHINKA = {
    "initial.py": PROGRAM,
    "units.py": "SCALE = 1",
    "evaluate.py": """
        import argparse
        from shinka.core import run_shinka_eval

        parser = argparse.ArgumentParser()
        for flag in ("--program_path", "--results_dir", "--bonus"):
            parser.add_argument(flag)
        arguments = parser.parse_args()
        metrics, correct, error = run_shinka_eval(
            arguments.program_path, arguments.results_dir, "guess", num_runs=2, run_workers=2,
            validate_fn=lambda value: (value < 10, "too high"),
            aggregate_metrics_fn=lambda values: {
                "combined_score": sum(values) + float(arguments.bonus),
                "public": {"runs": len(values)},
                "private": {"held_out": 31337},
                "text_feedback": "go up",
            },
        )
        print(metrics)
    """,
    "run_evo.py": """
        raise SystemExit("a launcher is never run")
        TOP = 10
        message = f"Guess high, below {TOP}."
        job = LocalJobConfig(time="00:01:30", extra_cmd_args={"bonus": 100})
        config["evo_config"]["task_sys_msg"] = message
        db = DatabaseConfig(num_islands=count())
        main("shinka_small.yaml")
    """,
    "shinka_large.yaml": "evo_config: {num_generations: 500}",
    "shinka_small.yaml": "evo_config: {num_generations: 3, max_api_costs: 0.5, job_type: local}",
}


def load(folder, files):
    with capture_logs() as logs:
        task = load_task(write_folder(folder, files))
    return task, "\n".join(entry["event"] for entry in logs)


def evaluate(folder, sandbox, evaluator, config=""):
    files = {"initial_program.py": "", "evaluator.py": evaluator, "config.yaml": config}
    return load(folder, files)[0].evaluate("", sandbox)


def test_an_openevolve_task_runs_unchanged(tmp_path, sandbox):
    task, notices = load(tmp_path, OPENEVOLVE)
    result = task.evaluate(task.initial_program, sandbox)
    assert result.score == 0.6
    assert "hint: go up" in result.cases[0].message
    assert task.instructions.startswith("Guess high.")
    assert suggested_settings(tmp_path) == {"timeout": 45, "programs": 3}
    assert notices.count("protects this machine but not the score") == 1
    assert "config_phase_1.yaml: llm.api_key, llm.temperature" in notices


@pytest.mark.parametrize(
    ("metrics", "status", "score"),
    [
        ("{'a': 1, 'b': 2.0, 'cell': 90, 'note': 'x', 'nested': {'c': 9}}", "ok", 1.5),
        ("{'combined_score': -2, 'error': 2.0}", "ok", -2),
        ("{'combined_score': 0.0, 'validity': 1, 'error': None}", "ok", 0),
        ("{'combined_score': 0.0, 'validity': 0.0}", "invalid_output", None),
        ("{'combined_score': 0.0, 'error': 'it crashed'}", "error", None),
        ("{'error': 0.0}", "error", None),
        ("{'error': 0.0, 'timeout': True}", "timeout", None),
        ("{'combined_score': float('nan')}", "invalid_output", None),
        ("{'combined_score': 'high'}", "invalid_output", None),
        ("{}", "invalid_output", None),
        ("0.5", "error", None),
        ("1 / 0", "error", None),
    ],
)
def test_what_an_evaluator_marks_as_failed_is_no_score(tmp_path, sandbox, metrics, status, score):
    config = "database: {feature_dimensions: [cell]}"
    result = evaluate(tmp_path, sandbox, f"def evaluate(path): return {metrics}", config)
    assert (result.status, result.score) == (status, score)


@pytest.mark.parametrize(
    ("settings", "score"),
    [
        ("{}", 0.7),
        ("{cascade_thresholds: [0.65]}", 0.6),
        ("{cascade_thresholds: [0.6]}", 0.7),
        ("{cascade_thresholds: [0.6, 0.7]}", 0.8),
        ("{cascade_evaluation: false}", 5),
    ],
)
def test_a_cascade_goes_on_while_the_score_reaches_the_threshold(
    tmp_path, sandbox, settings, score
):
    scores = {"": 5, "_stage1": 0.6, "_stage2": 0.7, "_stage3": 0.8}
    evaluator = "\n".join(
        f"def evaluate{stage}(path): return {{'combined_score': {value}}}"
        for stage, value in scores.items()
    )
    assert evaluate(tmp_path, sandbox, evaluator, f"evaluator: {settings}").score == score


@pytest.mark.parametrize(
    "evaluator",
    [
        "import left_pad_of_tests",
        """
        def evaluate(path):
            try:
                import left_pad_of_tests
            except Exception as error:
                print(error)
                return {"combined_score": 0.0}
        """,
    ],
)
def test_a_missing_package_is_named_with_how_to_add_it(tmp_path, sandbox, evaluator):
    result = evaluate(tmp_path, sandbox, evaluator)
    assert result.status == "error"
    assert "--package left_pad_of_tests" in result.message


@pytest.mark.parametrize(
    ("config", "cause"),
    [
        ("llm: {api_key: sk-of-the-test", "line 1: not valid YAML"),
        ("- a list", "must hold settings"),
        ("evaluator: {timeout: soon}", "evaluator.timeout cannot be a str"),
        ("max_iterations: 0", "max_iterations must be a number above 0"),
        ("evaluator: {cascade_thresholds: [high]}", "must be a list of numbers"),
    ],
)
def test_a_faulty_config_is_refused_without_quoting_its_key(tmp_path, config, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        load(tmp_path, OPENEVOLVE | {"config.yaml": config})
    assert "sk-of" not in str(refusal.value)


def test_a_shinka_task_runs_unchanged(tmp_path, sandbox):
    task, notices = load(tmp_path, SHINKA)
    result = task.evaluate(task.initial_program, sandbox)
    assert result.score == pytest.approx(1.6 + 2.6 + 100)
    assert result.cases[0].message == "go up\nruns: 2"
    assert task.instructions.startswith("Guess high, below 10.")
    assert suggested_settings(tmp_path) == {"timeout": 90, "programs": 3, "max_cost": 0.5}
    assert "job_type, num_islands, run_workers" in notices


@pytest.mark.parametrize(
    ("body", "status", "cause"),
    [
        ("return 1000", "invalid_output", "too high"),
        ("return -float('inf')", "invalid_output", "not finite"),
        ("return 1 / 0", "error", "ZeroDivisionError"),
        ("import os; os._exit(0)", "error", "left no readable correct.json"),
    ],
)
def test_an_incorrect_shinka_program_has_no_score(tmp_path, sandbox, body, status, cause):
    result = load(tmp_path, SHINKA)[0].evaluate(f"def guess(seed): {body}", sandbox)
    assert (result.status, result.score) == (status, None)
    assert cause in result.message
    assert "31337" not in result.message


@pytest.mark.slow
@pytest.mark.parametrize("files", [OPENEVOLVE, SHINKA], ids=["openevolve", "shinka"])
def test_a_run_takes_its_length_from_the_task_and_warns_once(antevolve, tmp_path, files):
    write_folder(tmp_path / "task", files)
    flags = ("--llm", "offline", "--sandbox", "local", "--out", "task/run", "--json")
    result = antevolve("evolve", "--task", "task", *flags)
    assert json.loads(result.stdout)["accepted"] == 3
    assert result.stderr.count("but not the score") == 1
    antevolve("resume", "task/run", "--programs", 4)
