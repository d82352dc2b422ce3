import json
import shutil
from types import SimpleNamespace

import pytest

from orchestrator.common.errors import InputError
from orchestrator.evolution.reader import RunReader
from orchestrator.evolution.study import Study, Variant
from orchestrator.runs.ablation import Ablation
from orchestrator.runs.settings import RunSettings
from orchestrator.runs.study_holdout import StudyHoldout, Winner
from tests.support.model_server import ModelServer
from tests.support.runs import new_program, program, small_settings, write_config, write_ring
from tests.support.stored_runs import accepted, add, new_store


def test_intervals_are_students_and_changes_are_taken_seed_by_seed():
    curves = {0: [0.5, 0.7], 1: [0.5, 0.8], 2: [0.5, 0.9]}
    baseline = Variant("baseline", curves, {0: 0.6, 1: 0.1, 2: 0.8})
    ablated = Variant("no-islands", {0: [0.5, 0.6], 2: [0.5, 0.8]}, {0: 0.7, 2: 1.1})
    study = Study((baseline, ablated), planned_seeds=3)
    first, second = study.to_json()["variants"]

    def estimate(mean, margin, error):
        return pytest.approx({"mean": mean, "margin": margin, "standard_error": error}, abs=1e-4)

    assert first["best"] == estimate(0.8, 0.2484, 0.0577)
    assert (first["change"], first["holdout_change"]) == (None, None)
    assert second["change"] == estimate(-0.1, 0, 0)
    assert second["holdout_change"] == estimate(0.2, 1.2706, 0.1)
    assert study.table("holdout")[1][3:] == ("+0.2000 ± 1.2706", "0.1000")
    assert not study.is_complete


@pytest.mark.usefixtures("known_secret")
def test_the_winners_of_a_seed_meet_the_same_unseen_splits_of_a(tmp_path):
    folder = tmp_path / "study"
    settings = small_settings(tmp_path) | {"llm": "offline", "programs": 2, "holdout_splits": 2}
    data_b = (write_ring(tmp_path / "b.txt", 40),)

    def study(**more):
        ablation, counts = Ablation.plan(folder, RunSettings.of(settings | more), 2, data_b), []
        ablation.score_winners(counts.append)
        return counts, {it.name: it.holdout_scores for it in ablation.results().variants}

    def finish(run, source):
        with new_store(folder / run, **settings) as store:
            add(store, 0.99, source=source)
            store.set_state("finished", "")

    # On ring A, links join nodes at most three apart, whose neighbourhoods overlap.
    knows_a = (
        "def predict(node_count, links, pairs):\n"
        "    assert node_count == 30\n"
        "    near = [{int(w) for e in links if u in e for w in e} for u in range(30)]\n"
        "    return [len(near[u] & near[v]) for u, v in pairs]\n"
    )
    for seed in (0, 1):
        finish(f"baseline-{seed}", program(1))
    finish("no-islands-0", program(1, prelude="# The same ranks from another text.\n"))
    finish("training-set-b-0", knows_a)
    counts, scores = study()
    assert counts == [4]
    assert scores["no-islands"][0] == scores["baseline"][0] < 0.9 < scores["training-set-b"][0]
    kept = json.loads((folder / "ablation-holdout.json").read_text())["draws"]
    assert study() == ([], scores)

    shutil.rmtree(folder / "no-islands-0")
    finish("no-islands-0", knows_a + "# Another text.\n")
    assert study() == ([1], scores | {"no-islands": scores["training-set-b"]})
    assert len(kept) == 8
    assert study(holdout_splits=0) == ([], {name: {} for name in scores})

    (folder / "ablation-holdout.json").write_text("{")
    with pytest.raises(InputError, match="is damaged: remove it"):
        study()


def test_each_seed_has_held_out_cases_of_its_own(tmp_path, sandbox):
    def score(source, sandbox, secret, draw):
        return accepted(secret % 10 + draw).evaluation

    holdout = StudyHoldout(tmp_path, SimpleNamespace(draws=2, chance=None, score=score))
    winners = [Winner(0, "a"), Winner(0, "b"), Winner(-1, "a")]
    holdout.measure(winners, sandbox)
    first, same_seed, other_seed = map(holdout.score_of, winners)
    assert first == same_seed != other_seed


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
        command += ["--holdout-splits", 1]
        command += server.flags("openai")

        begun = json.loads(antevolve(*command, "--max-cost", 3, env=server.env).stdout)
        assert (begun["complete"], len(server.calls)) == (False, 3)
        assert [len(variant["best_scores"]) for variant in begun["variants"]] == [1, 0, 0, 0, 0]

        ended = json.loads(antevolve(*command, "--max-cost", 50, env=server.env).stdout)
        assert (ended["complete"], len(server.calls)) == (True, 10)

    with RunReader(tmp_path / "study/best-of-m-0") as reader:
        assert {each.lineage.parents for each in reader.candidates()[1:]} == {(0,)}
        assert not reader.summary().holdout
    assert [len(variant["holdout_scores"]) for variant in ended["variants"]] == [1] * 5
    with RunReader(tmp_path / "study/training-set-b-0") as reader:
        assert ended["variants"][-1]["best"]["mean"] == reader.best().validation_score
    assert (tmp_path / "study/ablation.png").stat().st_size > 10_000
