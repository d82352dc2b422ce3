"""The `default` predictor, and the walks and structure that it is built on."""

from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

from sandbox_image.predictors import ae_gemini, default, pair_features, structure, walks
from sandbox_image.predictors.graph import Graph, as_pairs
from sandbox_image.predictors.prior import Prior, summarise
from sandbox_image.predictors.training import hide_links, with_absent_pairs


def graph_of(network):
    network = nx.convert_node_labels_to_integers(network)
    return Graph(len(network), list(network.edges))


def all_pairs(graph):
    return as_pairs(list(combinations(range(graph.node_count), 2)))


def split(network):
    rng = np.random.default_rng(0)
    graph = graph_of(network)
    graph = Graph(graph.node_count, rng.permutation(graph.node_count)[graph.links])
    observed, hidden = next(hide_links(graph, rng, share=0.2, rounds=1))
    return observed, *with_absent_pairs(graph, hidden, rng, absent_per_link=3)


@pytest.fixture(scope="module")
def fitted():
    graph, pairs, labels = split(nx.les_miserables_graph())
    return graph, pairs, labels, default.fit(graph.node_count, graph.links)


def test_it_finds_hidden_links(fitted):
    _, pairs, labels, model = fitted
    assert roc_auc_score(labels, model.predict(pairs)) > 0.9


def test_a_score_depends_on_neither_the_order_of_the_ends_nor_the_other_pairs(fitted):
    _, pairs, _, model = fitted
    together = model.predict(pairs)
    np.testing.assert_allclose(model.predict(pairs[::-1, ::-1])[::-1], together, rtol=1e-6)
    np.testing.assert_allclose([model.predict([p])[0] for p in pairs[::40]], together[::40], 1e-6)


def test_the_same_network_gives_the_same_scores_however_its_links_are_listed(fitted):
    graph, pairs, _, model = fitted
    again = default.predict(graph.node_count, graph.links[::-1, ::-1], pairs)
    np.testing.assert_array_equal(again, model.predict(pairs))


def test_the_shipped_prior_was_trained_on_todays_features(fitted):
    graph, pairs, labels, model = fitted
    prior, columns, summary = Prior.load(), model.features(pairs), summarise(graph)
    assert prior.names == [*columns, *summary]
    assert roc_auc_score(labels, prior.log_odds(columns, summary)) > 0.9


def test_the_prior_lets_a_program_add_and_drop_features(fitted):
    graph, pairs, labels, model = fitted
    columns = model.features(pairs)
    columns["evolved"] = columns.pop("jaccard")
    assert roc_auc_score(labels, Prior.load().log_odds(columns, summarise(graph))) > 0.9


@pytest.mark.parametrize("method", [default, ae_gemini])
@pytest.mark.parametrize(
    "graph",
    [
        Graph(3, []),
        Graph(3, [(0, 1)]),
        Graph(7, [(0, 1), (2, 3), (3, 4)]),
        graph_of(nx.star_graph(3)),
        graph_of(nx.complete_graph(4)),
        Graph(4, list(combinations(range(4), 2))[1:]),
    ],
    ids=["no links", "one link", "pieces", "star", "complete", "all but one"],
)
@pytest.mark.filterwarnings("error")
def test_degenerate_networks_get_finite_scores(method, graph, monkeypatch):
    monkeypatch.setattr(ae_gemini, "TREES", 5)
    model, pairs = method.fit(graph.node_count, graph.links), all_pairs(graph)
    assert np.isfinite(model.predict(pairs)).sum() == len(pairs)
    assert model.predict([]).shape == (0,)


@pytest.mark.slow
def test_it_sees_further_than_ae_gemini_on_a_honeycomb():
    graph, pairs, labels = split(nx.hexagonal_lattice_graph(12, 12))
    ours, theirs = (
        roc_auc_score(labels, method.predict(graph.node_count, graph.links, pairs))
        for method in (default, ae_gemini)
    )
    assert ours > theirs + 0.02


def test_meeting_chances_are_the_powers_of_the_walk_matrix():
    graph = graph_of(nx.karate_club_graph())
    pairs = all_pairs(graph)[:, ::-1]
    step = graph.adjacency.toarray() / graph.degrees[:, None]
    powers = np.array([np.linalg.matrix_power(step, t) / graph.degrees for t in range(2, 7)])
    between, back = walks.meeting_chances(graph, pairs, steps=3)
    np.testing.assert_allclose(between, powers[:, pairs[:, 0], pairs[:, 1]])
    np.testing.assert_allclose(back, powers[::2, pairs.T, pairs.T])


def test_diffusion_similarity_falls_with_distance():
    ring = graph_of(nx.cycle_graph(200))
    nodes = np.arange(200)
    near, middling, far = (
        pair_features.diffusion_similarity(ring, np.c_[nodes, np.roll(nodes, gap)]).mean()
        for gap in (1, 4, 50)
    )
    assert near > 0.9 > middling > 0.1 > abs(far)


def test_parity_tells_sides_apart_only_within_a_bipartite_component():
    graph = Graph(7, [(0, 1), (1, 2), (3, 4), (4, 5), (5, 3)])
    pairs = as_pairs([(0, 1), (0, 2), (3, 4), (0, 3), (0, 6)])
    assert pair_features.parity(graph, pairs).tolist() == [1, -1, 0, 0, 0]


def test_eigenpairs_rebuild_a_graph_of_low_rank():
    graph = graph_of(nx.complete_multipartite_graph(10, 20, 30))
    values, vectors = structure.eigenpairs(graph)
    np.testing.assert_allclose(vectors * values @ vectors.T, graph.adjacency.toarray(), atol=1e-3)


def test_roles_recover_two_planted_sides_of_equal_degree():
    graph = graph_of(nx.planted_partition_graph(2, 100, 0.02, 0.15, seed=0))
    agreement = np.mean(structure.roles(graph).membership.argmax(axis=1) == np.arange(200) // 100)
    assert max(agreement, 1 - agreement) > 0.97
