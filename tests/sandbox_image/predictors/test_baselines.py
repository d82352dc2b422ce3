"""The paper's methods, but for ae-gemini: they learn, repeat themselves, and know their limits."""

from itertools import combinations
from math import exp, factorial
from unittest.mock import patch

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import gammaln
from sklearn.metrics import adjusted_rand_score, roc_auc_score

from sandbox_image.predictors import adamic_adar, ae_qwen, node2vec, sbm, stacked
from sandbox_image.predictors.graph import Graph, as_pairs
from sandbox_image.predictors.sizes import NetworkTooLargeError

METHODS = [adamic_adar, node2vec, sbm, stacked, ae_qwen]
every_method = pytest.mark.parametrize("method", METHODS, ids=lambda method: method.__name__[25:])

AWKWARD = {
    "no links": nx.empty_graph(3),
    "one link": nx.path_graph(2),
    "one link and an isolated node": nx.disjoint_union(nx.path_graph(2), nx.empty_graph(1)),
    "complete": nx.complete_graph(5),
    "one absent pair": nx.complete_multipartite_graph(2, 1, 1, 1, 1, 1),
    "star": nx.star_graph(6),
    "bipartite": nx.complete_bipartite_graph(3, 4),
    "disconnected": nx.disjoint_union_all([nx.cycle_graph(9), nx.path_graph(8), nx.empty_graph(4)]),
}


@pytest.fixture
def small_learners(monkeypatch):
    """Few trees and updates, for tests of everything but accuracy."""
    learners = ae_qwen.classifiers()
    learners[0].n_estimators = learners[1].n_estimators = learners[2].max_iter = 2
    monkeypatch.setattr(ae_qwen, "classifiers", lambda: learners)
    monkeypatch.setattr(stacked, "TREES", (1, 2))
    monkeypatch.setattr(node2vec, "UPDATES", 3)


def graph_of(network):
    return Graph(len(network), list(network.edges))


def communities():
    return graph_of(nx.planted_partition_graph(4, 20, 0.6, 0.02, seed=1))


@every_method
@pytest.mark.filterwarnings("error", "ignore:'C' was deprecated")
@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_networks_get_a_finite_score_for_each_pair(method, name, small_learners):
    graph, pairs = graph_of(AWKWARD[name]), as_pairs(list(combinations(AWKWARD[name], 2)))
    scores = method.predict(graph.node_count, graph.links, pairs)
    assert scores.shape == (len(pairs),)
    assert np.isfinite(scores).all()


@every_method
def test_a_score_depends_on_neither_the_run_nor_the_other_pairs(method, small_learners):
    graph = graph_of(nx.karate_club_graph())
    pairs = graph.absent_pairs(30, np.random.default_rng(0))
    scores = method.predict(34, graph.links, pairs)
    assert method.predict(34, graph.links, pairs[::3]) == pytest.approx(scores[::3], abs=1e-6)
    assert method.predict(34, graph.links, pairs[:0]).shape == (0,)


@every_method
@pytest.mark.slow
def test_hidden_links_within_communities_are_found(method):
    graph, rng = communities(), np.random.default_rng(0)
    links = rng.permutation(graph.links)
    pairs = np.concatenate([links[:80], graph.absent_pairs(80, rng)])
    ids = rng.permutation(graph.node_count)
    scores = method.predict(graph.node_count, ids[links[80:]], ids[pairs])
    assert roc_auc_score(np.arange(160) < 80, scores) > 0.78


@pytest.mark.parametrize(("method", "count"), [(stacked, 42), (ae_qwen, 40), (node2vec, 128)])
def test_a_fitted_model_has_as_many_features_as_described(method, count, small_learners):
    graph = graph_of(nx.karate_club_graph())
    assert len(method.fit(34, graph.links).features(graph.links[:3])) == count


@pytest.mark.parametrize(
    ("method", "nodes", "links", "limit"),
    [
        (stacked, 30_001, 1, "30,000 nodes"),
        (stacked, 25_000, 100_001, "2,500,000,000 nodes times links"),
        (ae_qwen, 30_001, 1, "30,000 nodes"),
        (ae_qwen, 25_000, 100_001, "2,500,000,000 nodes times links"),
        (node2vec, 100_001, 1, "100,000 nodes"),
        (sbm, 200_001, 1, "200,000 nodes"),
        (sbm, 2000, 500_001, "500,000 links"),
    ],
)
def test_a_network_past_the_limit_is_refused_before_it_is_built(method, nodes, links, limit):
    refusal = pytest.raises(NetworkTooLargeError, match=f"at most {limit},.*`default`")
    with patch.object(method, "Graph", side_effect=AssertionError), refusal:
        method.predict(nodes, np.zeros((links, 2), dtype=int), as_pairs([0, 1]))


def test_ae_qwen_sees_a_training_link_locally_as_if_it_were_absent():
    graph = graph_of(nx.karate_club_graph())
    of_the_whole_graph = ("pagerank", "betweenness", "closeness", "eigenvector", "svd", "common_n")
    present = ae_qwen.features(graph, graph.links)
    for index in range(0, len(graph.links), 11):
        rest = Graph(34, np.delete(graph.links, index, axis=0))
        for name, (value,) in ae_qwen.features(rest, graph.links[[index]]).items():
            if name == "common_neighbours" or not name.startswith(of_the_whole_graph):
                assert present[name][index] == pytest.approx(value, abs=1e-9), name


def test_node2vec_steps_back_stays_near_and_leaves_in_the_ratio_of_p_and_q(monkeypatch):
    monkeypatch.setattr(node2vec, "WALKS_PER_NODE", 300)
    graph = Graph(4, [(0, 1), (1, 2), (0, 2), (1, 3)])
    walks = node2vec.random_walks(graph, np.random.default_rng(0), p=0.5, q=4)
    assert graph.has_links(np.column_stack([walks[:-1].ravel(), walks[1:].ravel()])).all()
    after = walks[2:][(walks[:-2] == 0) & (walks[1:-1] == 1)]
    shares = np.bincount(after) / len(after)
    assert shares == pytest.approx(np.array([2, 0, 1, 0.25]) / 3.25, abs=0.02)


def test_node2vec_does_not_rank_a_node_that_lost_its_only_link_below_all_absent_pairs():
    network, rng = nx.barabasi_albert_graph(300, 1, seed=0), np.random.default_rng(0)
    hidden = [link for link in network.edges if min(network.degree[end] for end in link) == 1][::5]
    absent = graph_of(network).absent_pairs(500, rng)
    network.remove_edges_from(hidden)
    scores = node2vec.predict(300, graph_of(network).links, np.concatenate([hidden, absent]))
    assert roc_auc_score(np.arange(len(scores)) < len(hidden), scores) > 0.5


def partition_of(graph, blocks):
    return sbm.Partition(graph, np.asarray(blocks), gammaln(np.arange(1, 1000)))


@st.composite
def partitions(draw):
    """Three blocks of four nodes each, so that no move empties one."""
    seed, density = draw(st.integers(0, 1000)), draw(st.sampled_from([0.3, 0.1, 0.7]))
    return partition_of(graph_of(nx.gnp_random_graph(12, density, seed=seed)), np.arange(12) % 3)


def test_sbm_description_length_is_minus_the_log_probability_worked_out_by_hand():
    triangle_with_tail = Graph(4, [(0, 1), (0, 2), (1, 2), (2, 3)])
    # Blocks {0, 1} and {2, 3}: one link within each, two between, degrees 2, 2 and 3, 1.
    network = (2 * 2 * factorial(2)) * (2 * 2 * 6 * 1) / (factorial(4) * factorial(4))
    degrees, link_counts, blocks = 1 / (5 * 5), 1 / 15, (1 / 6) * (1 / 3) * (1 / 4)
    length = partition_of(triangle_with_tail, [0, 0, 1, 1]).description_length()
    assert exp(-length) == pytest.approx(network * degrees * link_counts * blocks)


@settings(max_examples=15)
@given(partitions())
def test_sbm_gains_of_moves_are_the_changes_in_description_length(partition):
    gains = partition.move_gains(np.arange(12))
    for (node, block), gain in np.ndenumerate(gains):
        moved = partition.with_blocks(np.where(np.arange(12) == node, block, partition.blocks))
        saved = partition.description_length() - moved.description_length()
        assert gain - gains[node, partition.blocks[node]] == pytest.approx(saved, abs=1e-9)


@settings(max_examples=15)
@given(partitions())
def test_sbm_gains_of_merges_are_the_changes_in_description_length(partition):
    gains, blocks = partition.merge_gains(), partition.blocks
    constants = [
        gains[r, s] + partition.with_blocks(np.where(blocks == r, s, blocks)).description_length()
        for r, s in combinations(range(3), 2)
    ]
    assert constants == pytest.approx([constants[0]] * 3)


def test_sbm_finds_the_planted_blocks_and_none_in_a_random_graph():
    rng = np.random.default_rng(0)
    found = sbm.shortest_description(communities(), rng)
    assert adjusted_rand_score(found.blocks, np.arange(80) // 20) == 1
    assert sbm.shortest_description(graph_of(nx.gnm_random_graph(80, 400, seed=0)), rng).count == 1
