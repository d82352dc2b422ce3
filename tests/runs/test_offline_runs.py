import json

import pytest


def evolve(antevolve, *flags):
    common = ("--llm", "offline", "--sandbox", "local", "--out", "run", "--json")
    return json.loads(antevolve("evolve", *common, *flags).stdout)


@pytest.mark.slow
def test_link_predictors_climb_from_the_random_program(antevolve):
    summary = evolve(antevolve, "--programs", 8, "--flows", 1, "--islands", 1)
    assert summary["accepted"] == 8
    assert summary["rejected"].keys() <= {"duplicate"}
    assert summary["best"]["score"] > 0.78


@pytest.mark.slow
def test_a_new_task_improves_without_a_key_and_its_best_scores_the_same_again(antevolve, tmp_path):
    antevolve("init", "task")
    scoring = ("--task", "task", "--sandbox", "local", "--json")
    start = json.loads(antevolve("evaluate", "task/initial.py", *scoring).stdout)["score"]
    best = evolve(antevolve, "--task", "task", "--programs", 20, "--flows", 1)["best"]["score"]
    assert start < best < 2.636
    (tmp_path / "task/best.py").write_text(antevolve("best", "run").stdout)
    assert json.loads(antevolve("evaluate", "task/best.py", *scoring).stdout)["score"] == best
    assert (
        json.loads(antevolve("resume", "run", "--programs", 21, "--json").stdout)["accepted"] == 21
    )
