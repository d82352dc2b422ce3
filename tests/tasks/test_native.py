import json
import runpy
from pathlib import Path

import pytest

from orchestrator.common.errors import InputError
from orchestrator.sandbox import Limits
from orchestrator.tasks.folder import load_task, suggested_settings, write_example
from tests.support.tasks import write_folder

EXAMPLE = Path(__file__).parents[2] / "orchestrator/tasks/circle_packing"
CASES = [{"input": 3, "expected": 9}, {"name": "large", "input": 86421, "expected": 7468589241}]
SQUARES = {
    "initial.py": "def solve(n):\n    return n * n\n",
    "instructions.md": "Square a number.",
    "cases.json": json.dumps(CASES),
    "scorer.py": "def score(output, case):\n    return output == case['expected']\n",
}


@pytest.fixture
def make(tmp_path):
    return lambda files=(): load_task(write_folder(tmp_path, SQUARES | dict(files)))


def returning(expression):
    return f"def solve(n):\n    return {expression}\n"


def scorer(line):
    return {"scorer.py": f"def score(output, case):\n    {line}\n"}


def test_the_score_is_the_mean_over_the_cases(make, sandbox):
    result = make().evaluate(returning("n * 3"), sandbox)
    assert result.score == 0.5
    assert [(case.name, case.score) for case in result.cases] == [("case 1", 1), ("large", 0)]


def test_equal_outputs_are_equal_behaviour(make, sandbox):
    first, same, other = (make().evaluate(returning(e), sandbox) for e in ("n+n", "2*n", "n"))
    assert first.behaviour == same.behaviour != other.behaviour


def test_a_program_that_draws_random_numbers_scores_the_same_again(make, sandbox):
    task, program = make(scorer("return output")), returning("__import__('random').random()")
    assert task.evaluate(program, sandbox).score == task.evaluate(program, sandbox).score > 0


def test_the_program_finds_public_files_and_nothing_of_the_scorers(make, sandbox):
    task = make(
        {"public/helper.py": "TWO = 2", "answers.txt": "7468589241"}
        | scorer("return float(open('answers.txt').read()), str(output)")
    )
    searching = """
import gc, os, helper
def solve(n):
    files = [name for _, _, names in os.walk("/tmp") for name in names if name[-1] != "c"]
    leaks = [o for o in gc.get_objects() if type(o) is dict and "expected" in o]
    return helper.TWO, sorted(files), len(leaks)
"""
    result = task.evaluate(searching, sandbox)
    assert result.cases[0].message == "[2, ['helper.py', 'program.py'], 0]"
    assert result.score == 7468589241
    assert "helper" in task.modules
    assert "7468589241" not in task.instructions


def test_a_program_cannot_award_itself_a_score(make, sandbox):
    forging = """
import json, os
os.makedirs("task"); open("task/scorer.py", "w").write("score = lambda *_: 99")
os.write(3, json.dumps({"answer": %s}).encode()); os._exit(0)
"""
    verdict = "[{'status': 'ok', 'score': 99.0, 'message': ''}]"
    assert make().evaluate(forging % verdict, sandbox).status == "invalid_output"
    assert make().evaluate(forging % "'1e999'", sandbox).status == "invalid_output"
    assert make().evaluate(forging % "'1'", sandbox).score == 0


@pytest.mark.parametrize(
    ("program", "status", "cause"),
    [
        (returning("float('nan')"), "invalid_output", "NaN"),
        (returning("{1, 2}"), "invalid_output", "holds a set"),
        (returning("'x' * 10**7"), "invalid_output", "returned more than"),
        ("answer = 1", "invalid_output", "no function solve"),
        (returning("1 / 0"), "error", "ZeroDivisionError"),
        ("import left_pad_of_tests", "error", "--package left_pad_of_tests"),
    ],
)
def test_a_programs_fault_is_named_and_never_scored(make, sandbox, program, status, cause):
    result = make().evaluate(program, sandbox)
    assert (result.status, result.score, len(result.cases)) == (status, None, 1)
    assert cause in result.message
    assert "scorer.py" not in result.message


def test_without_early_exit_the_other_cases_are_still_scored(make, sandbox):
    result = make().evaluate(returning("n * n + 0 // (n - 3)"), sandbox, early_exit=False)
    assert [(case.status, case.score) for case in result.cases] == [("error", None), ("ok", 1)]


@pytest.mark.parametrize(
    ("line", "status", "cause"),
    [
        ("raise ValueError('too small')", "invalid_output", "too small"),
        ("raise ValueError(chr(0xD800))", "invalid_output", "ud800"),
        ("assert output < 0", "invalid_output", "assert output < 0"),
        ("return float('inf')", "invalid_output", "not finite"),
        ("return case['typo']", "error", "scorer.py failed"),
        ("return None", "error", "scorer.py failed: it returned None"),
        ("raise SystemExit(4)", "error", "scorer.py failed: it exited with code 4"),
    ],
)
def test_a_scorers_rejection_is_told_from_its_bug(make, sandbox, line, status, cause):
    result = make(scorer(line)).evaluate(SQUARES["initial.py"], sandbox)
    assert (result.status, result.score) == (status, None)
    assert cause in result.message


def test_a_scorer_that_hangs_is_not_the_programs_timeout(make, sandbox):
    task = make(scorer("__import__('time').sleep(60)"))
    result = task.evaluate(SQUARES["initial.py"], sandbox.with_limits(Limits(timeout=2)))
    assert result.status == "error"
    assert "scorer.py failed: it ran for more than 2 s" in result.message


def test_a_scorer_that_cannot_load_is_bad_input(make, sandbox):
    with pytest.raises(InputError, match=r"scorer\.py.*--package left_pad_of_tests"):
        make({"scorer.py": "import left_pad_of_tests"}).evaluate(returning(1), sandbox)


def test_numpy_values_pass_both_ways(make, sandbox):
    task = make(scorer("import numpy; return numpy.float32(sum(output))"))
    assert task.evaluate(returning("__import__('nump' 'y').arange(3)"), sandbox).score == 3


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"cases.json": "[{"}, "cases.json is not valid JSON"),
        ({"cases.json": "[]"}, "at least one case"),
        ({"cases.json": '[{"n": 1}]'}, 'case 1 has no "input"'),
        ({"cases.json": json.dumps([{"name": "a", "input": 1}] * 2)}, "2 cases are named 'a'"),
        ({"cases.json": json.dumps([{"input": 1}] * 1001)}, "more than 1,000 cases"),
        ({"instructions.md": " "}, "instructions.md is empty"),
    ],
)
def test_a_faulty_task_is_refused_with_the_cause(make, files, cause):
    with pytest.raises(InputError, match=cause):
        make(files)


def test_a_task_may_set_limits_but_not_where_keys_are_sent(tmp_path):
    write_folder(tmp_path, SQUARES | {"task.toml": "timeout = 5"})
    assert suggested_settings(tmp_path) == {"timeout": 5}
    write_folder(tmp_path, {"task.toml": "base_url = 'http://127.0.0.1:9'"})
    with pytest.raises(InputError, match=r"task\.toml: unknown setting 'base_url'"):
        suggested_settings(tmp_path)


def test_the_forecast_example_works(sandbox):
    task = load_task(Path(__file__).parents[2] / "examples/forecast")
    assert -0.2 < task.evaluate(task.initial_program, sandbox).score < 0


def test_init_writes_a_working_task_and_overwrites_nothing(tmp_path, sandbox):
    write_example(tmp_path / "new")
    task = load_task(tmp_path / "new")
    assert 1 < task.evaluate(task.initial_program, sandbox).score < 2.636
    write_folder(tmp_path / "mine", {"scorer.py": "mine"})
    with pytest.raises(InputError, match=r"scorer\.py exists"):
        write_example(tmp_path / "mine")
    assert [path.read_text() for path in (tmp_path / "mine").iterdir()] == ["mine"]


@pytest.mark.parametrize(
    ("first", "cause"),
    [
        ([0.25, 0.25, 0.25], None),
        ([0.25 + 1e-16, 0.25, 0.25], "overlap"),
        ([0.25, 0.25 - 1e-16, 0.25], "leaves the unit square"),
        ([0.25, 0.25, -1], "not positive"),
        ([0.25, 0.25, True], "three numbers"),
        ([0.25, 0.25, "0.1"], "three numbers"),
        ([0.25, 0.25], "three numbers"),
    ],
)
def test_the_circle_scorer_allows_touching_and_no_more(first, cause):
    score = runpy.run_path(str(EXAMPLE / "scorer.py"))["score"]
    circles, case = [first, [0.75, 0.25, 0.25]], {"input": {"circles": 2}, "record": 1}
    if cause is None:
        assert score(circles, case)[0] == 0.5
    else:
        with pytest.raises(ValueError, match=cause):
            score(circles, case)
