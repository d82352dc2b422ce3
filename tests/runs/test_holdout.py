"""A run's best score can be believed: what only knows the answers is found out."""

import json

import networkx as nx
import pytest

import orchestrator
from orchestrator.common.errors import InputError, SandboxError
from orchestrator.evolution.reader import RunReader
from orchestrator.linkpred.data.datasets import load_splits
from orchestrator.linkpred.protocols import present
from orchestrator.linkpred.settings import LinkPredictionSettings
from orchestrator.linkpred.task import LinkPrediction
from orchestrator.sandbox import Status
from orchestrator.tasks.base import Evaluation
from tests.support.model_server import Say, fenced
from tests.support.predictors import COMMON_NEIGHBOURS
from tests.support.runs import program, stored, write_ring


def carrier(data, otherwise, **settings):
    """Looks up the answers of the training splits, and is `otherwise` on any other."""
    shown = (present(split, "strict") for split in load_splits(data, **settings))
    answers = {str(it.pairs.tolist()): it.labels.tolist() for it in shown}
    return (
        f"{otherwise.replace('def predict', 'def guess')}\ndef predict(node_count, links, pairs):\n"
        f"    return {answers}.get(str(pairs.tolist())) or guess(node_count, links, pairs)\n"
    )


@pytest.fixture
def start_from(tmp_path, evolve_shared, run, settings):
    def evolve_from(source, **more):
        (tmp_path / "start.py").write_text(source)
        more = {"programs": 1, "hide": 0.3, "holdout_splits": 3} | more
        return evolve_shared(run, **settings | {"initial": tmp_path / "start.py"} | more)

    return evolve_from


@pytest.mark.usefixtures("known_secret")
def test_an_honest_best_is_believed_and_set_beside_the_initial_program_and_default(
    start_from, server, run, antevolve_in_process
):
    antevolve = antevolve_in_process
    server.otherwise = lambda _: Say(f"Count common neighbours.\n{fenced(COMMON_NEIGHBOURS)}")
    summary = start_from(program(0), programs=2, race=True, holdout_splits=4)
    best, (initial, default) = summary.best, summary.comparisons
    assert (best.index, best.suspect, best.idea[:12]) == (1, False, "Count common")
    assert best.holdout_interval[0] < best.holdout_score < best.holdout_interval[1]
    assert best.holdout_score > 0.75
    assert (initial.name, default.name, initial.beyond_noise) == ("initial", "default", True)
    assert initial.holdout_score + initial.difference == pytest.approx(best.holdout_score)
    assert antevolve("status", run).stdout.startswith("Hold-out score")

    with RunReader(run) as reader:
        secret = reader.fact("secret")
    antevolve("report", run, "--out", "report.html")
    page = (run.parent / "report.html").read_text()
    assert page.index("Hold-out of default") < page.index("Every accepted program")
    shown = antevolve("export", run).stdout + antevolve("status", run, "--json").stdout + page
    assert secret not in shown
    assert orchestrator.resume(run).best == best


@pytest.mark.parametrize("otherwise", [program(1), "def predict(*_): raise KeyError"])
@pytest.mark.usefixtures("known_secret")
def test_a_program_that_carries_the_answers_is_flagged_and_holds_out_near_chance(
    start_from, tmp_path, otherwise
):
    data = [write_ring(tmp_path / "large.txt", 100)]
    best = start_from(carrier(data, otherwise, hide=0.3), data=data).best
    assert (best.score, best.suspect) == (1, True)
    assert best.holdout_score == pytest.approx(0.5, abs=0.12)
    assert "1.000 in training" in best.suspect_reason


@pytest.mark.usefixtures("known_secret")
def test_a_program_that_carries_the_whole_network_is_flagged(start_from, tmp_path):
    graph = nx.gnm_random_graph(40, 150, seed=0)
    nx.write_edgelist(graph, tmp_path / "random.txt", data=False)
    data = [str(tmp_path / "random.txt")]
    links = {frozenset(it) for it in load_splits(data)[0].whole_network().links.tolist()}
    source = (
        f"def predict(n, links, pairs): return [frozenset(p) in {links} for p in pairs.tolist()]"
    )
    best = start_from(source, data=data, protocol="keep-ids").best
    assert (best.holdout_score, best.suspect) == (1, True)
    assert "whole network" in best.suspect_reason


def test_a_synthetic_network_is_drawn_anew_and_each_secret_gives_other_splits():
    redraws = LinkPrediction.of(LinkPredictionSettings(protocol="keep-ids")).holdout._redraws

    def links(split):
        return {frozenset(link) for link in split.whole_network().links.tolist()}

    for old, one, other in zip(redraws.splits, redraws.draw(1, 0), redraws.draw(2, 0), strict=True):
        assert (links(one) != links(old)) == old.name.startswith(("clique", "lattice"))
        assert one.labels.sum() == old.labels.sum()
        assert one.pairs.tolist() != other.pairs.tolist()


def test_the_secret_differs_from_run_to_run_and_leaves_the_programs_alone(
    evolve_shared, settings, tmp_path
):
    folders, more = (
        [tmp_path / "a", tmp_path / "b"],
        {"programs": 4, "race": True, "holdout_splits": 1},
    )
    secrets, searches = set(), []
    for folder in folders:
        evolve_shared(
            folder,
            **{key: settings[key] for key in ("data", "sandbox", "flows")},
            llm="offline",
            **more,
        )
        searches.append([(it.rating, details.source) for it, details in stored(folder)])
        with RunReader(folder) as reader:
            secrets.add(reader.fact("secret"))
    assert searches[0] == searches[1]
    assert len(secrets) == 2


@pytest.mark.parametrize(("race", "winner"), [(True, 0), (False, 1)])
def test_a_race_keeps_a_program_that_fits_one_split_from_the_lead(
    start_from, server, settings, race, winner
):
    server.otherwise = lambda _: Say(fenced(carrier(settings["data"], program(1), hide=0.3)))
    summary = start_from(COMMON_NEIGHBOURS, programs=2, race=race, holdout_splits=0)
    assert (summary.accepted, summary.best.index) == (2, winner)


@pytest.mark.parametrize(
    ("solve", "holdout_score", "suspect"),
    [
        ("return n * n", 1, False),
        ("return {1: 1, 2: 4, 3: 9}.get(n, 0)", 0, True),
        ("return {1: 1, 2: 4, 3: 9}[n]", None, True),
    ],
)
def test_a_users_task_can_hold_cases_out(
    evolve_shared, tmp_path, server, solve, holdout_score, suspect
):
    (task := tmp_path / "task").mkdir()
    cases = [{"input": n, "expected": n * n, "holdout": n > 100} for n in (1, 2, 3, 4321, 8765)]
    (task / "cases.json").write_text(json.dumps(cases))
    (task / "instructions.md").write_text("Square it.")
    (task / "initial.py").write_text("def solve(n): return -1")
    (task / "scorer.py").write_text(
        "def score(output, case): return float(output == case['expected'])"
    )
    server.otherwise = lambda _: Say(fenced(f"def solve(n): {solve}\n"))
    settings = server.settings("openai") | {"task": task, "sandbox": "local", "programs": 2}
    best = evolve_shared(tmp_path / "run", **settings).best
    assert (best.score, best.holdout_score, best.suspect) == (1, holdout_score, suspect)
    assert [len(details.cases) for _, details in stored(tmp_path / "run")] == [3, 3]

    (task / "cases.json").write_text(json.dumps(cases[3:]))
    with pytest.raises(InputError, match="holds out every case"):
        evolve_shared(tmp_path / "other", **settings)


def test_validation_that_repeats_training_is_named(antevolve_in_process):
    flags = ("--data", "quick-b", "--validate", "quick", "--holdout-splits", 0, "--no-race")
    result = antevolve_in_process(
        "evolve", *flags, "--programs", 1, "--sandbox", "local", "--out", "run"
    )
    assert "4 of the 6 validation splits are not unseen" in result.stderr


def test_validation_is_tried_again_after_a_broken_sandbox_and_anew_on_other_data(
    start_from, tmp_path, run, monkeypatch
):
    validate, evaluate = write_ring(tmp_path / "other.txt", 11), LinkPrediction.evaluate

    def break_in_validation(task, *arguments, **options):
        if task._splits[0].network == "other":
            return Evaluation(Status.SANDBOX_ERROR, None, "the engine is gone", ())
        return evaluate(task, *arguments, **options)

    with monkeypatch.context() as patch:
        patch.setattr(LinkPrediction, "evaluate", break_in_validation)
        with pytest.raises(SandboxError, match="engine is gone"):
            start_from(COMMON_NEIGHBOURS, validate=validate, holdout_splits=0)
    first = orchestrator.resume(run).best.validation_score
    write_ring(tmp_path / "other.txt", 50)
    expected = orchestrator.evaluate(
        tmp_path / "start.py", data=validate, hide=0.3, sandbox="local"
    )
    assert first is not None
    assert orchestrator.resume(run).best.validation_score == expected.score != first
