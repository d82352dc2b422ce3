"""Centralities, distances and spectral features agree with networkx and numpy on small graphs."""

from itertools import permutations
from unittest.mock import patch

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sandbox_image.predictors import ae_qwen, centralities, distances, spectral, stacked
from sandbox_image.predictors.graph import Graph, as_pairs

quick = settings(max_examples=25)


@st.composite
def networks(draw):
    size, density = draw(st.integers(2, 12)), draw(st.sampled_from([0.25, 0.15, 0.5, 0, 1]))
    return nx.gnp_random_graph(size, density, seed=draw(st.integers(0, 1000)))


@pytest.fixture(autouse=True, scope="module")
def several_batches():
    with patch("sandbox_image.predictors.graph.BATCH_ENTRIES", 400):
        yield


def graph_of(network):
    return Graph(len(network), list(network.edges))


def pairs_of(network):
    return as_pairs(list(permutations(network, 2)))


def without(network, u, v):
    return nx.restricted_view(network, [], [(u, v)])


def katz(network):
    leading = np.linalg.eigvalsh(nx.to_numpy_array(network))[-1]
    return nx.katz_centrality_numpy(network, alpha=0.1 if leading < 8.5 else 0.85 / leading)


CENTRALITIES = {
    "closeness": nx.closeness_centrality,
    "betweenness": nx.betweenness_centrality,
    "load": nx.load_centrality,
    "eigenvector": lambda network: nx.eigenvector_centrality(network, max_iter=5000, tol=1e-10),
    "katz": katz,
}


@pytest.mark.parametrize("name", CENTRALITIES)
@quick
@given(networks())
def test_centralities_agree_with_networkx(name, network):
    expected = CENTRALITIES[name](network)
    found = getattr(centralities, name)(graph_of(network))
    assert found == pytest.approx([expected[node] for node in network], abs=1e-5)


@pytest.mark.parametrize("name", ["betweenness", "load"])
def test_traffic_is_shared_as_in_networkx_where_many_paths_are_equally_short(name):
    network = nx.convert_node_labels_to_integers(nx.grid_2d_graph(5, 7))
    expected = CENTRALITIES[name](network)
    assert getattr(centralities, name)(graph_of(network)) == pytest.approx([*expected.values()])


@quick
@given(networks())
def test_distance_is_that_of_the_shortest_path_other_than_the_pairs_own_link(network):
    pairs = pairs_of(network)
    expected = [
        nx.single_source_shortest_path_length(without(network, u, v), u).get(v, len(network))
        for u, v in pairs
    ]
    assert distances.distance(graph_of(network), pairs).tolist() == expected


@quick
@given(networks())
def test_personalised_pagerank_agrees_with_networkx(network):
    ranks = [nx.pagerank(network, personalization={u: 1}, tol=1e-9, max_iter=500) for u in network]
    pairs = pairs_of(network)[::-1]
    found = spectral.personalised_pagerank(graph_of(network), pairs)
    assert found == pytest.approx([ranks[u][v] for u, v in pairs], abs=1e-5)


@quick
@given(networks())
def test_walks_of_length_4_are_those_of_the_graph_without_the_pairs_link(network):
    pairs, expected = pairs_of(network), []
    adjacency = nx.to_numpy_array(network)
    for u, v in pairs:
        rest = adjacency.copy()
        rest[u, v] = rest[v, u] = 0
        expected.append(np.linalg.matrix_power(rest, 4)[u, v])
    assert spectral.walks_of_length_4(graph_of(network), pairs).tolist() == expected


@pytest.mark.parametrize("rank", [1, 4, 8])
def test_low_rank_features_come_from_the_truncated_svd(rank):
    network = nx.karate_club_graph()
    graph, pairs = graph_of(network), pairs_of(network)
    adjacency, (u, v) = nx.to_numpy_array(network, weight=None), pairs.T
    left, values, right = np.linalg.svd(adjacency)
    embedding = (left * values)[:, :rank]
    rebuilt, unit = embedding @ right[:rank], embedding / np.linalg.norm(embedding, axis=1)[:, None]
    for feature, matrix in [
        (spectral.low_rank_entry, rebuilt),
        (spectral.low_rank_product, rebuilt @ rebuilt),
        (spectral.low_rank_neighbour_mean, rebuilt @ adjacency / adjacency.sum(axis=0)),
        (spectral.low_rank_cosine, unit @ unit.T),
    ]:
        assert feature(graph, pairs, rank) == pytest.approx(matrix[u, v], abs=0.01)


@pytest.mark.filterwarnings("ignore:invalid value")
@quick
@given(networks())
def test_stacked_describes_the_whole_network_as_networkx_does(network):
    degrees = [degree for _, degree in network.degree]
    is_regular = len(set(degrees) - {0}) < 2
    assert stacked.network_features(graph_of(network)) == pytest.approx(
        {
            "nodes": len(network),
            "links": network.size(),
            "mean_degree": np.mean(degrees),
            "degree_variance": np.var(degrees),
            "mean_clustering": nx.average_clustering(network),
            "assortativity": 0 if is_regular else nx.degree_assortativity_coefficient(network),
            "transitivity": nx.transitivity(network),
            "diameter": max(
                nx.diameter(network.subgraph(part)) for part in nx.connected_components(network)
            ),
        }
    )


@quick
@given(networks())
def test_ae_qwen_counts_the_links_among_common_neighbours(network):
    pairs = pairs_of(network)
    expected = [network.subgraph(nx.common_neighbors(network, *pair)).size() for pair in pairs]
    assert ae_qwen.links_among_common_neighbours(graph_of(network), pairs).tolist() == expected
