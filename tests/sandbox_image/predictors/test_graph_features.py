"""The feature library agrees with networkx on any small graph."""

from itertools import combinations
from math import log, sqrt
from unittest.mock import patch

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sandbox_image.predictors import ae_gemini, node_features, pair_features
from sandbox_image.predictors.graph import Graph, as_pairs, batches
from sandbox_image.predictors.training import hidden_link_examples, hide_links

quick = settings(max_examples=30, deadline=None)


@st.composite
def networks(draw):
    size, density = draw(st.integers(1, 12)), draw(st.sampled_from([0.15, 0.3, 0.6, 0, 1]))
    return nx.gnp_random_graph(size, density, seed=draw(st.integers(0, 1000)))


def graph_of(network):
    return Graph(len(network), list(network.edges))


def share(part, whole):
    return part / whole if whole else 0


def common(g, u, v):
    return len(nx.common_neighbors(g, u, v))


NODE_REFERENCES = {
    "degree": lambda g: g.degree,
    "triangles": nx.triangles,
    "clustering": nx.clustering,
    "mean_neighbour_degree": nx.average_neighbor_degree,
    "neighbour_degree_variance": lambda g: [np.var([g.degree[w] for w in g[u]] or 0) for u in g],
    "pagerank": lambda g: nx.pagerank(g, tol=1e-10, max_iter=500),
    "component_size": lambda g: [len(nx.node_connected_component(g, u)) for u in g],
}
PAIR_REFERENCES = {
    "common_neighbours": common,
    "adamic_adar": lambda g, *pair: next(nx.adamic_adar_index(g, [pair]))[2],
    "resource_allocation": lambda g, *pair: next(nx.resource_allocation_index(g, [pair]))[2],
    "jaccard": lambda g, *pair: next(nx.jaccard_coefficient(g, [pair]))[2],
    "preferential_attachment": lambda g, *pair: next(nx.preferential_attachment(g, [pair]))[2],
    "salton": lambda g, u, v: share(common(g, u, v), sqrt(g.degree[u] * g.degree[v])),
    "sorensen": lambda g, u, v: share(2 * common(g, u, v), g.degree[u] + g.degree[v]),
    "hub_promoted": lambda g, u, v: share(common(g, u, v), min(g.degree[u], g.degree[v])),
    "hub_depressed": lambda g, u, v: share(common(g, u, v), max(g.degree[u], g.degree[v])),
    "leicht_holme_newman": lambda g, u, v: share(common(g, u, v), g.degree[u] * g.degree[v]),
    "paths_of_length_3": lambda g, u, v: sum(len(p) == 4 for p in nx.all_simple_paths(g, u, v, 3)),
    "same_component": nx.has_path,
}


@pytest.mark.parametrize("name", NODE_REFERENCES)
@quick
@given(networks())
def test_node_features_match_networkx(name, network):
    expected = NODE_REFERENCES[name](network)
    found = getattr(node_features, name)(graph_of(network))
    np.testing.assert_allclose(found, [expected[u] for u in network], atol=1e-6)


@pytest.mark.parametrize("name", PAIR_REFERENCES)
@quick
@given(networks(), st.sampled_from([7, 10**6]))
def test_pair_features_match_networkx_at_any_batch_size(name, network, batch_entries):
    pairs = [pair[:: (-1) ** sum(pair)] for pair in combinations(network, 2)]
    with patch("sandbox_image.predictors.graph.BATCH_ENTRIES", batch_entries):
        found = getattr(pair_features, name)(graph_of(network), as_pairs(pairs))
    np.testing.assert_allclose(found, [PAIR_REFERENCES[name](network, *pair) for pair in pairs])


@quick
@given(networks())
def test_weighted_paths_multiply_the_weights_of_their_inner_nodes(network):
    weight = np.array([log(2 + u) for u in network])
    pairs = list(combinations(network, 2))
    expected = [
        sum(weight[p[1:3]].prod() for p in nx.all_simple_paths(network, u, v, 3) if len(p) == 4)
        for u, v in pairs
    ]
    found = pair_features.paths_of_length_3(graph_of(network), as_pairs(pairs), weight)
    np.testing.assert_allclose(found, expected)


@quick
@given(networks())
def test_asking_for_too_many_absent_pairs_gives_each_of_them_once(network):
    drawn = graph_of(network).absent_pairs(1000, np.random.default_rng(0))
    assert sorted(drawn.tolist()) == sorted(sorted(pair) for pair in nx.non_edges(network))


def test_repeats_direction_and_self_loops_are_dropped():
    assert Graph(4, [(2, 1), (1, 2), (3, 3), (0, 1)]).links.tolist() == [[0, 1], [1, 2]]


@pytest.mark.parametrize("link", [(0, 3), (-1, 2)])
def test_a_link_to_an_unknown_node_is_refused(link):
    with pytest.raises(ValueError, match="from 0 to 2"):
        Graph(3, [link])


def test_batches_cover_everything_and_leave_a_dear_item_alone():
    costs = np.array([1, 1, 10**9, 0, 1])
    assert list(batches(costs)) == [slice(0, 2), slice(2, 3), slice(3, 5)]


def test_every_link_is_hidden_once_before_any_is_hidden_twice():
    graph = graph_of(nx.cycle_graph(20))
    rounds = list(hide_links(graph, np.random.default_rng(0), share=0.25, rounds=4))
    assert sorted(link for _, hidden in rounds for link in hidden.tolist()) == graph.links.tolist()


def test_training_features_never_see_the_link_that_they_describe():
    def features(rest, pairs):
        return {"seen": rest.has_links(pairs), "real": graph.has_links(pairs)}

    graph = graph_of(nx.karate_club_graph())
    columns, labels = hidden_link_examples(graph, features, np.random.default_rng(0))
    assert not columns["seen"].any()
    assert (columns["real"] == labels).all()
    assert labels.mean() == 0.5


@quick
@given(networks())
def test_ae_gemini_describes_a_link_as_if_it_were_absent(network):
    graph = graph_of(network)
    for index, link in enumerate(graph.links[:3]):
        rest = Graph(graph.node_count, np.delete(graph.links, index, axis=0))
        present, absent = (ae_gemini.features(g, link[None]) for g in (graph, rest))
        assert len(present) == 24
        np.testing.assert_allclose(list(present.values()), list(absent.values()))
