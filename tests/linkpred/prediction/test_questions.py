"""Partners of nodes, evidence, files written, and the check with its probabilities."""

import csv
import io
import json

import networkx as nx
import numpy as np
import pytest

from orchestrator import InputError, predict_links
from orchestrator.linkpred.prediction.calibration import Calibration, Standings
from orchestrator.linkpred.prediction.evidence import evidence
from sandbox_image.predictors.graph import Graph

ALLOCATION = """
def predict(node_count, links, pairs):
    around = [set() for _ in range(node_count)]
    for u, v in links.tolist():
        around[u].add(v), around[v].add(u)
    return [sum(1 / len(around[w]) for w in around[u] & around[v]) for u, v in pairs.tolist()]
"""
NOVEL = nx.les_miserables_graph()


@pytest.fixture
def method(tmp_path):
    (tmp_path / "allocation.py").write_text(ALLOCATION)
    nx.write_edgelist(NOVEL, tmp_path / "novel.txt", data=False)
    return tmp_path / "allocation.py"


@pytest.fixture
def predict(method, sandbox):
    return lambda graph, **asked: predict_links(graph, method=method, sandbox=sandbox, **asked)


def best_scores(graph, node, count):
    pairs = [(node, other) for other in nx.non_neighbors(graph, node)]
    return sorted((it for *_, it in nx.resource_allocation_index(graph, pairs)), reverse=True)[
        :count
    ]


def test_named_nodes_get_their_best_partners_in_turn(predict):
    links = predict(NOVEL, node=["Marius", "Cosette"], top=3)
    assert [link.source for link in links] == ["Marius"] * 3 + ["Cosette"] * 3
    expected = best_scores(NOVEL, "Marius", 3) + best_scores(NOVEL, "Cosette", 3)
    assert [link.score for link in links] == pytest.approx(expected)


@pytest.mark.parametrize("candidates", [None, 77 * 40])
def test_every_node_gets_its_best_partners(candidates, predict):
    links = predict(NOVEL, per_node=2, candidates=candidates)
    assert [link.source for link in links] == [node for node in NOVEL for _ in range(2)]
    expected = [score for node in NOVEL for score in best_scores(NOVEL, node, 2)]
    assert np.isclose([link.score for link in links], expected).mean() >= (
        0.97 if candidates else 1
    )


def test_an_unknown_node_gets_a_suggestion(predict):
    with pytest.raises(InputError, match="no node 'cosete'; did you mean 'Cosette'"):
        predict(NOVEL, node="cosete")


@pytest.mark.parametrize(
    "asked", [{"top": 500}, {"per_node": 3}, {"per_node": 3, "candidates": 160}]
)
def test_a_two_mode_network_gets_only_pairs_across_its_modes(asked, predict):
    graph = nx.davis_southern_women_graph()
    kinds = dict(graph.nodes(data="bipartite"))
    links = predict(graph, **asked)
    assert len(links) > 90
    assert all(kinds[u] != kinds[v] and not graph.has_edge(u, v) for u, v, _ in links)


@pytest.mark.parametrize(
    ("pair", "said"),
    [
        ((0, 2), "2 shared neighbours: d; b"),
        ((3, 5), "4 steps apart: d > a > b > e > f"),
        ((5, 6), "no path of up to 12 steps; f has 1 link and g has 0 links"),
    ],
)
def test_evidence_names_shared_neighbours_or_else_shortest_paths(pair, said):
    graph = Graph(7, [(0, 1), (1, 2), (2, 3), (3, 0), (1, 4), (4, 5)])
    assert evidence(graph, "abcdefg", *pair).startswith(said)


@pytest.mark.parametrize(("ending", "read"), [("graphml", nx.read_graphml), ("gexf", nx.read_gexf)])
def test_out_writes_the_network_with_the_predictions_marked(ending, read, predict, tmp_path):
    graph = nx.relabel_nodes(NOVEL, {"Valjean": "<Jean & \x07>"})
    links = predict(graph, top=3, explain=True, out=tmp_path / f"out.{ending}")
    written = read(tmp_path / f"out.{ending}")
    names = dict(written.nodes(data="label"))
    marked = {
        frozenset((names[u], names[v])): data["score"]
        for u, v, data in written.edges(data=True)
        if data["predicted"] and "shared neighbour" in data["evidence"]
    }
    assert marked == {frozenset(link[:2]): link.score for link in links}
    assert written.number_of_edges() == NOVEL.number_of_edges() + 3


@pytest.mark.parametrize(
    ("asked", "cause"),
    [
        ({"out": "novel.txt"}, "would overwrite"),
        ({"out": "nowhere/out.csv"}, "cannot write"),
        ({"missing": 0.2}, "only with check"),
        ({"check": True, "missing": 20}, "missing must be between 0 and 1"),
        ({"node": "Marius", "pairs": [("Marius", "Myriel")]}, "cannot go with"),
        ({"explian": True}, "did you mean 'explain'"),
    ],
)
def test_bad_settings_are_refused(asked, cause, predict, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=cause):
        predict("novel.txt", **asked)


def test_the_command_says_what_its_numbers_mean(method, antevolve, tmp_path):
    asked = ("predict", "novel.txt", "--method", method, "--top", 5)
    assert "a score is a rank, not a chance" in antevolve(*asked).stderr
    result = antevolve(*asked, "--check", "--explain", "--json", "--out", "out.csv")
    document = json.loads(result.stdout)
    rows = list(csv.DictReader(io.StringIO((tmp_path / "out.csv").read_text())))
    assert rows == [{key: str(it) for key, it in row.items()} for row in document["predictions"]]
    assert list(rows[0]) == ["source", "target", "score", "probability", "evidence"]
    assert "20% of the true links are missing" in result.stderr
    assert "can be missing at random, so the probabilities are too high" in result.stderr
    own, index = (document["check"][key]["auc"] for key in ("method", "index"))
    assert 0.8 < own["low"] < own["value"] < own["high"]
    assert own["value"] == pytest.approx(index["value"], abs=1e-3)  # The method is that index.


@pytest.mark.parametrize("missing", [0.05, 0.3])
def test_probabilities_match_the_share_of_true_links(missing, predict):
    whole = nx.planted_partition_graph(12, 20, 0.6, 0.005, seed=0)
    rng = np.random.default_rng(0)
    observed = [link for link in whole.edges if rng.random() > missing]
    links = predict(observed, top=400, check=True, missing=missing)
    found = np.mean([whole.has_edge(u, v) for u, v, _ in links])
    assert np.mean([link.probability for link in links]) == pytest.approx(found, abs=0.06)
    again = predict(observed, pairs=[links[0][:2], observed[0]], check=True, missing=missing)
    assert [link.probability for link in again] == [links[0].probability, 1]


def test_tied_pairs_share_their_probability_and_all_add_up_to_the_missing_links():
    scores = np.repeat([2.0, 1.0, 0.0], [10, 90, 900])
    calibration = Calibration(np.r_[0:100, 100:1000:30].astype(float), 1000)
    chances = calibration.probabilities(*Standings(scores, scores[:0], 1000).of(scores), 50)
    assert len(set(chances)) == 3
    assert chances.sum() == pytest.approx(50)
