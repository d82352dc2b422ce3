import json

import pytest

from tests.support.runs import stored


def evolve(antevolve, *flags):
    common = ("--llm", "offline", "--sandbox", "local", "--out", "run", "--json")
    return json.loads(antevolve("evolve", *common, *flags).stdout)


@pytest.mark.slow
def test_link_predictors_climb_past_the_random_programs_of_the_first_generation(
    antevolve, tmp_path
):
    search = ("--programs", 25, "--flows", 1, "--islands", 1, "--no-race", "--holdout-splits", 0)
    summary = evolve(antevolve, *search)
    assert summary["accepted"] == 25
    assert summary["rejected"].keys() <= {"duplicate"}
    programs = [candidate for candidate, _ in stored(tmp_path / "run") if candidate.index]
    first_generation = max(it.score for it in programs if it.lineage.parents == (0,))
    assert summary["best"]["score"] > first_generation + 0.005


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
