import networkx as nx
import numpy as np
import pytest

from sandbox_image.predictors import pair_features
from sandbox_image.predictors.graph import Graph
from sandbox_image.predictors.prior import summarise
from sandbox_image.predictors.top import features, ranker
from sandbox_image.predictors.top.candidates import Candidates
from sandbox_image.predictors.training import hide_links


def as_graph(network):
    return Graph(len(network), list(network.edges))


def test_drawn_candidates_are_absent_distinct_and_hold_the_likeliest():
    graph = nx.powerlaw_cluster_graph(400, 3, 0.5, seed=0)
    pairs = set(map(tuple, Candidates(as_graph(graph)).choose(5000).tolist()))
    assert len(pairs) == 5000
    assert all(u < v and not graph.has_edge(u, v) for u, v in pairs)
    likeliest = sorted(nx.resource_allocation_index(graph), key=lambda row: -row[2])[:100]
    assert {tuple(sorted(row[:2])) for row in likeliest} <= pairs


def test_candidates_reach_further_than_three_steps_on_a_road():
    pairs = set(map(tuple, Candidates(as_graph(nx.path_graph(2000))).choose(100_000).tolist()))
    assert sum((node, node + 5) in pairs for node in range(1995)) > 1900


def test_candidates_join_nodes_without_links_to_the_largest_hub():
    graph = Graph(1050, list(nx.barabasi_albert_graph(1000, 2, seed=0).edges))
    chosen = Graph(1050, Candidates(graph).choose(5000))
    strays = np.arange(1000, 1050)
    assert chosen.has_links(np.column_stack([strays, 0 * strays + graph.degrees.argmax()])).all()


def test_candidates_round_a_huge_hub_are_not_all_listed():
    leaves = np.arange(1, 200_000)
    star = Graph(200_000, np.column_stack([0 * leaves, leaves]))
    assert len(Candidates(star).choose(1000)) == 1000


def test_drawn_candidates_of_a_two_mode_network_join_its_two_kinds():
    graph = as_graph(nx.bipartite.random_graph(40, 60, 0.05, seed=0))
    chosen = Candidates(graph, first_kind=40).choose(1500)
    assert len(np.unique(chosen, axis=0)) == 1500
    assert chosen[:, 0].max() < 40 <= chosen[:, 1].min()


def test_the_prior_was_trained_on_todays_features():
    graph = as_graph(nx.karate_club_graph())
    columns = features.all_columns(graph, np.array([[0, 9]])) | summarise(graph)
    assert ranker.TopPrior.load().names == list(columns)


@pytest.mark.parametrize(
    "network", [nx.path_graph(3), nx.star_graph(5), nx.Graph([(0, 1), (2, 3)]), nx.cycle_graph(4)]
)
def test_tiny_networks_get_finite_scores_in_either_direction(network):
    graph = as_graph(network)
    pairs = Candidates(graph).choose(100)
    scores = ranker.predict(graph.node_count, graph.links, np.r_[pairs, pairs[:, ::-1]])
    assert np.isfinite(scores).all()
    assert scores[: len(pairs)] == pytest.approx(scores[len(pairs) :], abs=1e-5)


@pytest.mark.parametrize("large", [ranker.LARGE, 0])
def test_the_top_is_found_where_common_neighbours_mislead(large, monkeypatch):
    monkeypatch.setattr(ranker, "LARGE", large)
    whole = as_graph(nx.convert_node_labels_to_integers(nx.grid_2d_graph(16, 16)))
    rest, _ = next(hide_links(whole, np.random.default_rng(0), 0.1, 1))
    pairs = Candidates(rest).choose(5000)
    scores = ranker.predict(rest.node_count, rest.links, pairs)
    simple = pair_features.resource_allocation(rest, pairs)
    own, index = (whole.has_links(pairs[np.argsort(-it)[:30]]).mean() for it in (scores, simple))
    assert own > index + 0.3
