import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import average_precision_score, roc_auc_score

from orchestrator.common.errors import InputError
from orchestrator.linkpred import ranking
from orchestrator.linkpred.data.datasets import load_splits
from orchestrator.linkpred.programs import BUILT_INS, load_program
from orchestrator.linkpred.scoring import score_split
from orchestrator.linkpred.task import LinkPrediction
from orchestrator.sandbox import Status
from tests.support.predictors import COMMON_NEIGHBOURS

PUBLISHED_FORM = """
def config_factory(): return "settings"
def solver_factory(): return Solver()
def compute_auc(*_): raise AssertionError("never called")

class Solver:
    def train(self, *, config, train_edg, train_labels, real_nodes):
        assert config == "settings" and type(train_edg) is type(real_nodes) is list
        assert train_labels.count(0) == train_labels.count(1) == len(train_edg) / 2
        self.around = {node: set() for node in real_nodes}
        for (u, v), label in zip(train_edg, train_labels):
            if label:
                self.around[u].add(v), self.around[v].add(u)

    def predict(self, pairs):
        return [(0, len(self.around[u] & self.around[v])) for u, v in pairs]
"""


@pytest.fixture(scope="module")
def quick():
    return load_splits(["quick"])


@pytest.fixture(scope="module")
def task(quick):
    return LinkPrediction(quick[:1])


def returning(expression):
    return f"def predict(n, links, pairs): return {expression}"


@given(st.lists(st.tuples(st.integers(0, 5), st.booleans())))
def test_the_measures_agree_with_scikit_learn(rows):
    scores, labels = map(np.array, zip(*rows, (2, True), (3, False), strict=True))
    assert ranking.auc(scores, labels) == pytest.approx(roc_auc_score(labels, scores))
    assert ranking.average_precision(scores, labels) == pytest.approx(
        average_precision_score(labels, scores)
    )


@pytest.mark.parametrize("protocol", ["strict", "keep-ids", "published"])
def test_both_forms_get_the_auc_that_networkx_and_scikit_learn_give(protocol, quick, sandbox):
    split = quick[2]
    graph = nx.empty_graph(split.node_count)
    graph.add_edges_from(split.links.tolist())
    common = [len(nx.common_neighbors(graph, *pair)) for pair in split.pairs.tolist()]
    with sandbox.session("") as session:
        for source in (COMMON_NEIGHBOURS, PUBLISHED_FORM):
            scored = score_split(source, split, session, protocol)
            assert scored.auc == pytest.approx(roc_auc_score(split.labels, common)), scored.message
            assert scored.peak_memory_bytes > 0


@pytest.mark.parametrize(
    ("expression", "fault"),
    [
        ("[float('nan')] + [0] * (len(pairs) - 1)", "1 of the 32 scores are NaN"),
        ("[-1e999] * len(pairs)", "infinite"),
        ("[1, 2, 3]", "wrong length: 3 scores for 32 pairs"),
        ("pairs", "wrong shape: (32, 2)"),
        ("0.5", "wrong shape: ()"),
        ("[[1], [1, 2]]", "wrong shape"),
        ("['0.5'] * len(pairs)", "strings"),
        ("None", "None"),
        ("[None] * len(pairs)", "None"),
        ("[1j] * len(pairs)", "complex"),
        ("{1: 2}", "dict"),
    ],
)
def test_bad_scores_are_invalid_output_that_names_the_fault(expression, fault, task, sandbox):
    result = task.evaluate(returning(expression), sandbox)
    assert (result.status, result.score) == (Status.INVALID_OUTPUT, None)
    assert fault in result.message


@pytest.mark.parametrize(
    ("answer", "fault"),
    [
        ("{'scores': base64.b64encode(b'\\xff' * 8 * 32).decode()}", "NaN"),
        ("{'scores': base64.b64encode(bytes(8)).decode()}", "wrong length"),
        ("{'scores': 'AAA='}", "not an array"),
        ("{'scores': 'é'}", "not an array"),
        ("[1.0]", "not an array"),
    ],
)
def test_an_answer_that_goes_round_the_harness_is_checked_again(answer, fault, task, sandbox):
    source = f"import base64, json, os\nos.write(3, json.dumps({{'answer': {answer}}}).encode())"
    result = task.evaluate(f"{source}\nos._exit(0)", sandbox)
    assert result.status is Status.INVALID_OUTPUT
    assert fault in result.message


def test_a_program_without_predict_is_told_so(task, sandbox):
    assert "defines neither predict" in task.evaluate("x = 1", sandbox).message


def test_the_first_failure_is_on_the_smallest_case_and_ends_it(quick, sandbox):
    result = LinkPrediction(quick[::-1]).evaluate(returning("1 / 0"), sandbox)
    assert [(case.name, case.status) for case in result.cases] == [("karate_club#0", Status.ERROR)]
    assert "ZeroDivisionError" in result.message


def test_unseeded_global_generators_give_the_same_result_twice(task, sandbox):
    draw = "__import__('num' 'py').random.rand(len(pairs)) + [random.random() for _ in pairs]"
    first, second = (task.evaluate(f"import random\n{returning(draw)}", sandbox) for _ in range(2))
    assert first.status is Status.OK
    assert (first.score, first.behaviour) == (second.score, second.behaviour)


def test_behaviour_is_the_ranking_and_not_the_scores(task, sandbox):
    plain, scaled, negated = (
        task.evaluate(returning(f"{factor} * pairs[:, 0]"), sandbox).behaviour
        for factor in (1, 7.5, -1)
    )
    assert plain == scaled != negated


def test_the_widest_estimator_gives_the_number_of_features(task, sandbox):
    source = """
from sklearn.tree import DecisionTreeRegressor

def predict(n, links, pairs):
    DecisionTreeRegressor().fit(pairs[:, [0, 1, 1]], pairs[:, 0])
    return DecisionTreeRegressor().fit(pairs, pairs[:, 0]).predict(pairs)
"""
    assert task.evaluate(source, sandbox).cases[0].features == 3
    assert task.evaluate(COMMON_NEIGHBOURS, sandbox).cases[0].features is None


@pytest.mark.slow
def test_quick_separates_chance_from_a_good_learner(quick, sandbox):
    task = LinkPrediction(quick)
    assert task.evaluate(task.initial_program, sandbox).score == pytest.approx(0.5, abs=0.04)
    assert task.evaluate(load_program("ae-gemini"), sandbox).score > 0.85


def test_the_digest_follows_the_data_and_the_protocol(quick):
    same = LinkPrediction(load_splits(["quick"])).digest
    others = (LinkPrediction(quick, "keep-ids"), LinkPrediction(load_splits(["quick"], seed=1)))
    assert LinkPrediction(quick).digest == same
    assert len({same, *(task.digest for task in others)}) == 3


def test_the_instructions_give_the_contract_and_the_helpers(task):
    for expected in ("def predict(node_count", "Graph(node_count, links)", "jaccard(graph, pairs)"):
        assert expected in task.instructions


def test_programs_come_from_built_ins_and_files(tmp_path):
    assert all("def predict(" in load_program(name) for name in BUILT_INS)
    (tmp_path / "default").write_text("x = 1")
    assert load_program(tmp_path / "default") == "x = 1"
    with pytest.raises(InputError, match="did you mean 'adamic-adar'"):
        load_program("adamic_adar")
