import os
import subprocess
import sys
from collections import Counter
from dataclasses import replace
from random import Random
from threading import Event
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pytest

from orchestrator.common.errors import Cancelled
from orchestrator.linkpred.breeding.grammar import RULES, grow
from orchestrator.linkpred.breeding.operators import (
    LARGEST_FEATURE,
    MOST_FEATURES,
    PredictorBreeder,
    breed,
)
from orchestrator.linkpred.breeding.predictor import Predictor
from orchestrator.linkpred.instructions import RANDOM_PROGRAM
from orchestrator.linkpred.programs import load_program
from orchestrator.proposers.base import Parent, Request
from orchestrator.proposers.tuning.proposer import OfflineProposer

PROPOSER = OfflineProposer(
    SimpleNamespace(breeder=PredictorBreeder(), initial_program=RANDOM_PROGRAM)
)


def propose(sources, seed):
    operator = "mutation" if len(sources) == 1 else "crossover"
    parents = tuple(Parent(source, None) for source in sources)
    return PROPOSER.propose(Request(operator, parents, seed), Event())


def lineage(length):
    rng = Random(0)
    predictors = [breed([], rng) for _ in range(3)]
    while len(predictors) < length:
        predictors.append(breed(rng.sample(predictors[-10:], rng.choice((1, 3))), rng))
    return predictors


def predict(predictor, node_count, links):
    """In this process, which is safe only because our own grammar wrote the program."""
    namespace = {}
    exec(predictor.source(), namespace)
    pairs = np.column_stack(np.triu_indices(node_count, 1))
    return namespace["predict"](node_count, np.array(links).reshape(-1, 2), pairs)


def test_it_says_what_it_is_and_costs_nothing():
    proposal = propose([RANDOM_PROGRAM], seed=0)
    assert "not a language model" in PROPOSER.description
    assert (proposal.model, proposal.usage.cost_usd) == ("offline", 0)
    assert proposal.reply.startswith("Added ")


def test_the_random_program_has_many_different_children():
    assert len({propose([RANDOM_PROGRAM], seed).outcome for seed in range(50)}) == 50


def test_flows_that_share_a_parent_seldom_bring_the_same_child():
    parent = lineage(30)[-1]
    children = [breed([parent], Random(seed)) for seed in range(50)]
    assert parent not in children
    assert len(set(children)) >= 42


def test_a_crossover_takes_features_from_all_three_parents():
    parents = [breed([], Random(seed)) for seed in (1, 2, 3)]
    counts = Counter(feature for parent in parents for feature in parent.features)
    own = [{feature for feature in parent.features if counts[feature] == 1} for parent in parents]
    sources = [parent.source() for parent in parents]
    children = [Predictor.read(propose(sources, seed).outcome) for seed in range(10)]
    assert any(all(features & set(child.features) for features in own) for child in children)


def test_a_long_lineage_stays_small_and_reads_back_from_its_source():
    predictors = lineage(1000)
    assert max(len(predictor.features) for predictor in predictors) == MOST_FEATURES
    sizes = {len(list(feature.walk())) for p in predictors for feature in p.features}
    assert max(sizes) == LARGEST_FEATURE
    assert {predictor.learner.rule for predictor in predictors} == set(RULES["LEARNER"])
    for predictor in predictors[::20]:
        assert Predictor.read(predictor.source()) == predictor


@pytest.mark.filterwarnings("error", "ignore:'C' was deprecated")
@pytest.mark.parametrize(
    ("node_count", "links"),
    [
        (40, list(nx.karate_club_graph().edges)),
        (30, list(nx.star_graph(29).edges)),
        (3, [(0, 1)]),
        (4, list(nx.complete_graph(4).edges)),
    ],
    ids=["isolated nodes", "star", "one link", "complete"],
)
def test_every_rule_gives_finite_scores(node_count, links):
    rng, features, learners = Random(0), {}, {}
    while len(features) < len(RULES["PAIR"]) + len(RULES["NODE"]):
        feature = grow("PAIR", rng)
        features |= {t.rule: feature for t in feature.walk() if t.kind in ("PAIR", "NODE")}
    while len(learners) < len(RULES["LEARNER"]):
        learner = grow("LEARNER", rng)
        learners[learner.rule] = learner
    predictor = replace(breed([], rng), features=tuple(set(features.values())))
    for learner in learners.values():
        assert np.isfinite(predict(replace(predictor, learner=learner), node_count, links)).all()


def test_a_built_in_or_an_edited_program_is_tuned_and_not_replaced():
    edited = breed([], Random(0)).source().replace("predict(pairs)\n", "predict(pairs) + 0.5\n")
    for source in (load_program("ae-gemini"), edited):
        proposal = propose([source], seed=0)
        assert proposal.reply.startswith("Line ")
        assert proposal.outcome.count("\n") == source.count("\n")


def test_the_same_seed_gives_the_same_program_under_any_hash_seed():
    script = f"import runpy; print(runpy.run_path({__file__!r})['lineage'](60)[-1].source())"
    environment = os.environ | {"PYTHONHASHSEED": "12345"}
    printed = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)
    assert printed.strip() == lineage(60)[-1].source().strip()


def test_it_stops_when_told_to():
    stop = Event()
    stop.set()
    with pytest.raises(Cancelled):
        PROPOSER.propose(Request("mutation", (Parent(RANDOM_PROGRAM, None),), 0), stop)
