"""What the ranker knows of a pair."""

from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from sandbox_image.predictors import node_features, pair_features, paths, structure, walks
from sandbox_image.predictors.default import closeness
from sandbox_image.predictors.graph import Floats, Graph, Pairs, per_graph, ratio
from sandbox_image.predictors.model import Columns

_WALK_BREADTH = 300
_LONGEST_WALK = 5
_LARGEST_GO_BETWEEN = 300
_MOST_LOOKALIKES = 120


def near_columns(graph: Graph, pairs: Pairs) -> Columns:
    """Describe each end, and the paths of two and three steps between them."""
    pairs, nodes = _lesser_end_first(graph, pairs), _node_columns(graph)
    columns = {}
    for name, values in nodes.items():
        columns[f"{name}_low"], columns[f"{name}_high"] = values[pairs.T]
    low, high = graph.degrees[pairs.T]
    inverse, clustering = ratio(1, graph.degrees), node_features.clustering(graph)
    open_pairs = graph.degrees * (graph.degrees - 1) / 2 - node_features.triangles(graph)
    common, allocation, adamic_adar, closed, last_gap = paths.two_step_sums(
        graph,
        pairs,
        np.ones(graph.node_count),
        inverse,
        ratio(1, np.log(np.maximum(graph.degrees, 1))),
        clustering,
        ratio(1, open_pairs),
    )
    three = pair_features.paths_of_length_3(graph, pairs, np.sqrt(inverse))
    misfit = nodes["degree"][pairs.T] - nodes["neighbour_degree"][pairs.T[::-1]]
    return columns | {
        "common_neighbours": np.log1p(common),
        "resource_allocation": np.log1p(20 * allocation),
        "adamic_adar": np.log1p(adamic_adar),
        "common_neighbour_clustering": ratio(closed, common),
        "clustering_sum": np.log1p(closed),
        "share_of_open_triangles": np.log1p(20 * last_gap),
        "jaccard": ratio(common, low + high - common),
        "hub_promoted": ratio(common, low),
        "unshared_low": np.log1p(low - common),
        "unshared_high": np.log1p(high - common),
        "paths_of_length_3": np.log1p(20 * three),
        "paths_of_length_3_density": np.sqrt(ratio(three, np.sqrt(low * high))),
        "degree_misfit_low": misfit[0],
        "degree_misfit_high": misfit[1],
        "same_component": pair_features.same_component(graph, pairs),
        "parity": pair_features.parity(graph, pairs),
    }


def all_columns(graph: Graph, pairs: Pairs) -> Columns:
    """Add what longer walks, similar nodes and low-rank models say of each pair."""
    pairs = _lesser_end_first(graph, pairs)
    columns, (u, v) = near_columns(graph, pairs), pairs.T
    for steps, chances in enumerate(_walk_chances(graph), start=3):
        columns[f"walk_{steps}"] = np.log1p(300 * chances[u, v])
        returns = np.sqrt(chances.diagonal())
        columns[f"return_{steps}_low"], columns[f"return_{steps}_high"] = returns[pairs.T]
    votes, voters = _votes_of_lookalikes(graph)
    for end, node, other in (("low", u, v), ("high", v, u)):
        columns[f"votes_{end}"] = np.log1p(10 * (cast := votes[node, other]))
        columns[f"share_of_votes_{end}"] = np.sqrt(ratio(cast, voters[node]))
    for steps in (8, 32):
        columns[f"diffusion_{steps}"] = closeness(graph, pairs, steps)
    values, vectors = structure.eigenpairs(graph)
    for rank in (2, 8, 16, 32):
        entries = walks.row_products((vectors * values)[:, :rank], vectors[:, :rank], pairs)
        columns[f"rank_{rank}"] = np.arcsinh(30 * entries)
    columns["rank_cosine"] = walks.cosines(vectors * values, pairs)
    return columns


def _lesser_end_first(graph: Graph, pairs: Pairs) -> Pairs:
    pairs = np.sort(pairs, axis=1)
    standing = (graph.degrees + _node_columns(graph)["neighbour_degree"] / 100)[pairs]
    return np.where(standing[:, :1] > standing[:, 1:], pairs[:, ::-1], pairs)


@per_graph
def _node_columns(graph: Graph) -> Columns:
    around = partial(node_features.neighbour_mean, graph)
    degrees, log_degrees = graph.degrees, np.log1p(graph.degrees)
    component, side = node_features.component(graph), node_features.side(graph)
    counts = np.bincount(degrees, minlength=degrees.max() + 2) + 2
    return {
        "degree": log_degrees,
        **{f"has_degree_{k}": np.where(degrees == k, 1.0, 0.0) for k in (0, 1, 2)},
        # By Good and Turing's rule, this is how many links a node of its degree has lost.
        "lost_links": np.log((degrees + 1) * counts[degrees + 1] / counts[degrees]),
        "share_of_links": np.log((degrees + 1) / (len(graph.links) + 1)),
        "clustering": node_features.clustering(graph),
        "neighbour_clustering": around(node_features.clustering(graph)),
        "neighbour_degree": around(log_degrees),
        "neighbour_degree_max": node_features.neighbour_max(graph, log_degrees),
        "neighbour_degree_min": -node_features.neighbour_max(graph, -log_degrees),
        "degree_2_steps_away": around(around(log_degrees)),
        "leaf_share": around(degrees == 1),
        "component_size": np.log(node_features.component_size(graph)),
        "side_majority": side * (np.bincount(component, side) / np.bincount(component))[component],
    }


@per_graph
def _walk_chances(graph: Graph) -> list[Any]:
    """Return a matrix for each length from 3. A walk is dropped where it thins out."""
    step = (sparse.diags_array(ratio(1, graph.degrees)) @ graph.adjacency).tocsr()
    found = [step]
    for _ in range(_LONGEST_WALK - 1):
        kept = found[-1].copy()
        breadth = max(_WALK_BREADTH, 600_000 // graph.node_count)
        kept.data[kept.data * breadth < graph.degrees[kept.indices]] = 0
        kept.eliminate_zeros()
        found.append((kept @ step).sorted_indices())
    return found[2:]


@per_graph
def _votes_of_lookalikes(graph: Graph) -> tuple[Any, Floats]:
    """Nodes that share neighbours with u vote for their own neighbours; also return u's total."""
    scaled = sparse.diags_array(np.sqrt(ratio(1, graph.degrees))) @ graph.adjacency
    scaled = scaled[:, graph.degrees <= _LARGEST_GO_BETWEEN]
    alike = (scaled @ scaled.T).tocoo()
    alike.data = alike.data**4 * (alike.row != alike.col)
    totals = np.bincount(alike.row, alike.data, graph.node_count).astype(float)
    alike.data[alike.data * _MOST_LOOKALIKES < totals[alike.row]] = 0
    alike.eliminate_zeros()
    return (alike.tocsr() @ graph.adjacency).sorted_indices(), totals
