import json

import pytest

from orchestrator.common.errors import InputError
from orchestrator.evolution.reader import RunReader
from orchestrator.evolution.study import Estimate, Study, Variant
from orchestrator.runs.ablation import Ablation
from orchestrator.runs.settings import RunSettings
from tests.support.model_server import ModelServer
from tests.support.runs import new_program, small_settings, write_config, write_ring
from tests.support.stored_runs import add, new_store


def test_intervals_are_students_and_changes_are_taken_seed_by_seed():
    baseline = Variant("baseline", {0: [0.5, 0.7], 1: [0.5, 0.8], 2: [0.5, 0.9]})
    ablated = Variant("no-islands", {0: [0.5, 0.6], 2: [0.5, 0.8]})
    study = Study((baseline, ablated), planned_seeds=3)
    assert study.best(baseline) == Estimate(pytest.approx(0.8), pytest.approx(0.2484, abs=1e-4))
    assert study.change(ablated) == Estimate(pytest.approx(-0.1), pytest.approx(0))
    assert not study.is_complete


def test_runs_under_other_settings_are_never_mixed_in(tmp_path):
    def plan(seeds=1, **more):
        return Ablation.plan(tmp_path / "study", RunSettings.of({"programs": 5} | more), seeds)

    assert len(plan().variants) == 5
    with new_store(tmp_path / "study/baseline-0", programs=5) as store:
        add(store, 0.6)
    plan(seeds=3, max_cost=9)
    for key, value in {"programs": 6, "timeout": 5, "temperature": 1, "prompts": "."}.items():
        with pytest.raises(InputError, match=rf"other settings: .*{key}"):
            plan(**{key: value})


@pytest.mark.slow
def test_a_study_keeps_to_one_budget_and_resumes(antevolve, tmp_path):
    settings = small_settings(tmp_path) | {"programs": 3, "price": "qwen/qwen3-coder=1/1"}
    config = write_config(tmp_path / "study.toml", settings)
    with ModelServer() as server:
        server.otherwise = lambda call: new_program(call, cost=1.0)
        command = ["ablate", "--out", "study", "--seeds", 1, "--flows", 1, "--config", config]
        command += ["--data-b", write_ring(tmp_path / "b.txt", 40), "--json"]
        command += server.flags("openai")

        begun = json.loads(antevolve(*command, "--max-cost", 3, env=server.env).stdout)
        assert (begun["complete"], len(server.calls)) == (False, 3)
        assert [len(variant["best_scores"]) for variant in begun["variants"]] == [1, 0, 0, 0, 0]

        ended = json.loads(antevolve(*command, "--max-cost", 50, env=server.env).stdout)
        assert (ended["complete"], len(server.calls)) == (True, 10)

    with RunReader(tmp_path / "study/best-of-m-0") as reader:
        assert {each.lineage.parents for each in reader.candidates()[1:]} == {(0,)}
    with RunReader(tmp_path / "study/training-set-b-0") as reader:
        assert ended["variants"][-1]["best"]["mean"] == reader.best().validation_score
    assert (tmp_path / "study/ablation.png").stat().st_size > 10_000
