"""AntEvolve's own method, designed and not evolved: it practises on the network that it is given.

It hides a few of the observed links at a time and learns to find them again. Three opinions are
averaged: a prior trained on other networks, that prior tuned on this one, and boosted trees.
"""

from functools import partial
from math import ceil

import networkx as nx
import numpy as np
from scipy.special import expit
from sklearn.ensemble import HistGradientBoostingClassifier

from sandbox_image.predictors import node_features, pair_features, paths, structure, walks
from sandbox_image.predictors.graph import Floats, Graph, Pairs, per_graph, ratio
from sandbox_image.predictors.model import Columns, Model, as_matrix
from sandbox_image.predictors.prior import Prior, summarise
from sandbox_image.predictors.training import hidden_link_examples

HIDDEN_SHARE = 0.05
"""Small, so that the graph practised on looks like the one that is scored."""
TRAINING_LINKS = 12_000
"""No more links than this are hidden in all, which keeps large networks quick."""
ABSENT_PER_LINK = 4


@per_graph
def node_columns(graph: Graph) -> Columns:
    """What is known of each node. Counts are on a log scale, which suits neural networks."""
    around = partial(node_features.neighbour_mean, graph)
    degree = np.log1p(graph.degrees)
    nearby = around(degree)
    component, side = node_features.component(graph), node_features.side(graph)
    return {
        "degree": degree,
        **{f"has_degree_{k}": np.where(graph.degrees == k, 1.0, 0.0) for k in (0, 1, 2)},
        "triangles": np.log1p(node_features.triangles(graph)),
        "clustering": node_features.clustering(graph),
        "neighbour_clustering": around(node_features.clustering(graph)),
        "neighbour_degree": nearby,
        "neighbour_degree_spread": np.sqrt(np.maximum(around(degree**2) - nearby**2, 0)),
        "neighbour_degree_max": node_features.neighbour_max(graph, degree),
        "neighbour_degree_min": -node_features.neighbour_max(graph, -degree),
        "degree_2_steps_away": around(nearby),
        "degree_3_steps_away": around(around(nearby)),
        "leaf_share": around(graph.degrees == 1),
        "pagerank": np.log(node_features.pagerank(graph) * graph.node_count),
        "component_size": np.log(node_features.component_size(graph)),
        "component_share": node_features.component_size(graph) / graph.node_count,
        "side_majority": side * (np.bincount(component, side) / np.bincount(component))[component],
        "role": structure.roles(graph).membership[:, 1],
        "degree_within_role": np.log1p(structure.within_roles(graph).degrees),
        **{
            f"confinement_{t}": np.log(1e-5 + np.linalg.norm(walks.diffused(graph, t), axis=1))
            for t in (8, 32)
        },
    }


def neighbourhood_columns(graph: Graph, pairs: Pairs) -> Columns:
    """Paths of two and three steps, and whether each end resembles the other's neighbours."""
    low, high = graph.degrees[pairs.T]
    inverse_degree = ratio(1, graph.degrees)
    common, allocation, clustering = paths.two_step_sums(
        graph, pairs, np.ones(graph.node_count), inverse_degree, node_features.clustering(graph)
    )
    three = pair_features.paths_of_length_3(graph, pairs)
    weighted_three = pair_features.paths_of_length_3(graph, pairs, np.sqrt(inverse_degree))
    nodes = node_columns(graph)
    misfit = np.abs(nodes["degree"][pairs.T] - nodes["neighbour_degree"][pairs.T[::-1]])
    return {
        "common_neighbours": np.log1p(common),
        "resource_allocation": np.log1p(100 * allocation),
        "common_neighbour_clustering": ratio(clustering, common),
        "jaccard": ratio(common, low + high - common),
        "hub_promoted": ratio(common, low),
        "paths_of_length_3": np.log1p(three),
        "weighted_paths_of_length_3": np.log1p(100 * weighted_three),
        "links_between_neighbourhoods": np.sqrt(ratio(three, low * high)),
        "degree_misfit_low": misfit[0],
        "degree_misfit_high": misfit[1],
    }


def walk_columns(graph: Graph, pairs: Pairs) -> Columns:
    """How near the ends are for a random walk: exactly up to 8 steps, roughly up to 128."""
    between, back = walks.meeting_chances(graph, pairs, steps=4)
    norms = np.sqrt(back.prod(axis=1))
    columns = {
        "same_component": pair_features.same_component(graph, pairs),
        "parity": pair_features.parity(graph, pairs),
    }
    for length, chance in enumerate(between, start=2):
        columns[f"walk_{length}"] = np.log1p(100 * len(graph.links) * chance)
        if length > 2:
            norm = np.sqrt(norms[length // 2 - 1] * norms[(length - 1) // 2])
            columns[f"walk_overlap_{length}"] = np.sqrt(ratio(chance, norm))
    for length in (4, 8):
        returns = np.sqrt(back[length // 2 - 1] * graph.degrees[pairs.T])
        columns[f"return_{length}_low"], columns[f"return_{length}_high"] = returns
    for steps in (2, 8, 32, 128):
        columns[f"diffusion_{steps}"] = closeness(graph, pairs, steps)
    return columns


def structure_columns(graph: Graph, pairs: Pairs) -> Columns:
    """What low-rank models and a two-role block model expect, and nearness within a role."""
    density = 2 * max(len(graph.links), 1) / graph.node_count**2
    values, vectors = structure.eigenpairs(graph)
    scaled = vectors * values
    columns = {}
    for rank in (2, 4, 8, 16, 32):
        entries = walks.row_products(scaled[:, :rank], vectors[:, :rank], pairs)
        columns[f"rank_{rank}"] = np.arcsinh(entries / density)
    for rank in (8, 32):
        columns[f"rank_{rank}_cosine"] = walks.cosines(scaled[:, :rank], pairs)
    roles, within = structure.roles(graph), structure.within_roles(graph)
    rate = walks.row_products(roles.membership @ roles.rates, roles.membership, pairs)
    return columns | {
        "role_rate": np.log(0.01 + rate / density),
        "role_common_neighbours": np.log1p(pair_features.common_neighbours(within, pairs)),
        "role_paths_of_length_3": np.log1p(pair_features.paths_of_length_3(within, pairs)),
        **{f"role_diffusion_{steps}": closeness(within, pairs, steps) for steps in (8, 32)},
    }


def closeness(graph: Graph, pairs: Pairs, steps: int) -> Floats:
    """Diffusion similarity, stretched near 1, where close pairs crowd together."""
    stretched: Floats = -np.log(1.001 - pair_features.diffusion_similarity(graph, pairs, steps))
    return stretched


def features(graph: Graph, pairs: Pairs) -> Columns:
    """Every column. The end of lower degree comes first, so (u, v) and (v, u) score the same."""
    pairs = np.sort(pairs, axis=1)
    standing = (graph.degrees + node_features.pagerank(graph))[pairs]
    pairs = np.where(standing[:, :1] > standing[:, 1:], pairs[:, ::-1], pairs)
    columns = {}
    for name, values in node_columns(graph).items():
        columns[f"{name}_low"], columns[f"{name}_high"] = values[pairs.T]
    for group in (neighbourhood_columns, walk_columns, structure_columns):
        columns |= group(graph, pairs)
    return columns


def candidate_pool(graph: Graph, rng) -> tuple:
    """Absent pairs, near ones above all, and how many pairs each stands for."""
    count, adjacency = graph.node_count, graph.adjacency
    two = adjacency @ adjacency
    close = two.toarray() > 0
    near = (two @ adjacency).toarray() > 0
    absent = np.triu(adjacency.toarray() == 0, 1)
    pool, weights = [], []
    for stratum, limit in ((close, 3000), (near & ~close, 3000), (~near & ~close, 4000)):
        cells = np.flatnonzero(absent & stratum)
        if len(cells):
            chosen = rng.choice(cells, min(limit, len(cells)), replace=False)
            pool.append(np.column_stack([chosen // count, chosen % count]))
            weights.append(np.full(len(chosen), len(cells) / len(chosen)))
    return np.vstack(pool), np.concatenate(weights)


def node_shifts(graph: Graph, model: Model) -> Floats:
    """What to add to the log odds of a node's pairs to bring it nearer to its budget."""
    count = graph.node_count
    if count > 2000 or len(graph.links) == 0 or graph.absent_count == 0:
        return np.zeros(count)
    if graph.degrees.mean() > 6:
        return np.zeros(count)
    pool, weights = candidate_pool(graph, np.random.default_rng(3))
    chance = np.clip(np.asarray(model.predict(pool), dtype=float), 1e-9, 1 - 1e-9)
    missing = len(graph.links) / 9
    odds = chance / (1 - chance) * ABSENT_PER_LINK * missing / graph.absent_count
    mass = np.bincount(pool.ravel(), np.repeat(weights * odds / (1 + odds), 2), minlength=count)
    mass *= 2 * missing / mass.sum()
    level = np.log(mass + 0.05)
    kind = np.round(3 * np.log1p(graph.degrees)).astype(int)
    members = np.bincount(kind)[kind]
    usual = np.bincount(kind, level)[kind] / members
    return 0.3 / (1 + (graph.degrees.mean() / 4.5) ** 6) * np.clip(usual - level, -1.5, 1.5)


def kernel(links: list) -> nx.Graph:
    """The graph without leaves, chains and parallel paths, none of which affect planarity."""
    around = {}
    for u, v in links:
        around.setdefault(u, set()).add(v)
        around.setdefault(v, set()).add(u)
    waiting = list(around)
    while waiting:
        node = waiting.pop()
        if node not in around or len(around[node]) > 2:
            continue
        ends = list(around.pop(node))
        for end in ends:
            around[end].discard(node)
        if len(ends) == 2:
            around[ends[0]].add(ends[1])
            around[ends[1]].add(ends[0])
        waiting.extend(ends)
    return nx.Graph([(u, v) for u, others in around.items() for v in others if u < v])


def spatial_penalty(graph: Graph, pairs: Pairs) -> Floats:
    """Log odds against pairs that would not close a face of a network laid out in space."""
    penalty, degrees = np.zeros(len(pairs)), graph.degrees
    if not 0 < len(graph.links) <= 1500 or degrees.max() > 24:
        return penalty
    component = node_features.component(graph)
    apart = component[pairs[:, 0]] != component[pairs[:, 1]]
    chains = degrees.mean() < 2.15 and np.mean(degrees == 2) > 0.55
    links = np.asarray(graph.links).tolist()
    cycles = len(links) - graph.node_count + len(np.unique(component))
    planar = cycles >= 6 and nx.is_planar(kernel(links))
    clustered = node_features.clustering(graph).mean() > 0.08
    if degrees.std() < 0.85 * degrees.mean() and not chains and (planar or clustered):
        smaller = node_features.component_size(graph)[pairs].min(axis=1)
        penalty += apart * 0.4 / (1 + smaller / 15)
    if degrees.max() > 10 or not planar:
        return penalty
    for row, (u, v) in enumerate(pairs.tolist()):
        if u != v and not apart[row] and not nx.is_planar(kernel(links + [[u, v]])):
            penalty[row] = min(2.5, 0.7 + cycles / 15)
    return penalty


def fit(node_count: int, links: Pairs) -> Model:
    """Learn to tell links that were hidden on purpose from absent pairs."""
    graph = Graph(node_count, links)
    link_count = len(graph.links)
    if link_count == 0 or graph.absent_count == 0:
        return Model(partial(features, graph), lambda asked: np.full(len(as_matrix(asked)), 0.5))

    share = min(HIDDEN_SHARE, TRAINING_LINKS / link_count)
    rounds = ceil(min(link_count, TRAINING_LINKS) / max(1, round(share * link_count)))
    rng = np.random.default_rng(0)
    absent_per_link = 10 if link_count < 400 else ABSENT_PER_LINK
    columns, labels = hidden_link_examples(graph, features, rng, share, rounds, absent_per_link)
    labels = np.asarray(labels)
    # The prior is tuned at the ratio that it knows; the trees see every row.
    present, absent = np.flatnonzero(labels == 1), np.flatnonzero(labels == 0)
    kept = rng.permutation(absent)[: ABSENT_PER_LINK * len(present)]
    rows = np.sort(np.concatenate([present, kept]))
    usual = {name: np.asarray(values)[rows] for name, values in columns.items()}
    tree_offset = np.log(max(len(absent), 1) / max(len(kept), 1))

    summary, prior = summarise(graph), Prior.load()
    tuned = prior.trained(usual, summary, labels[rows], rates=(1.5e-3, 1.5e-3, 4e-4))
    trees = HistGradientBoostingClassifier(
        max_iter=90,
        learning_rate=0.075,
        max_leaf_nodes=int(np.clip(len(labels) // 1500, 12, 32)),
        max_features=0.15,
        max_bins=63,
        l2_regularization=3,
        early_stopping=False,
        random_state=0,
    ).fit(as_matrix(columns), labels)
    # The more a network can teach about itself, the less other networks count.
    shares = np.array(
        [1.7 / (1 + (link_count / 1500) ** 2), 1.0, 0.8 * link_count / (link_count + 150)]
    )
    shares /= shares.sum()

    def score(asked: Columns) -> Floats:
        voices = np.vstack(
            [
                prior.log_odds(asked, summary),
                tuned.log_odds(asked, summary),
                trees.decision_function(as_matrix(asked)) + tree_offset,
            ]
        )
        # Far out in the tails the voices differ in scale, not in opinion.
        bounded = np.clip(voices, -5, 4)
        variance = shares @ (bounded - shares @ bounded) ** 2
        variance = np.minimum(variance, 1.5) * asked["same_component"]
        scores: Floats = expit((shares @ voices) / np.sqrt(1 + np.pi * variance / 8))
        return scores

    return Model(partial(features, graph), score)


def predict(node_count: int, links: Pairs, pairs: Pairs) -> Floats:
    """A score for each pair; the higher, the likelier a link."""
    pairs = np.asarray(pairs, dtype=int).reshape(-1, 2)
    if len(pairs) == 0:
        return np.zeros(0)
    model = fit(node_count, links)
    shifts = node_shifts(Graph(node_count, links), model)
    chance = np.clip(np.asarray(model.predict(pairs), dtype=float), 1e-12, 1 - 1e-12)
    penalty = spatial_penalty(Graph(node_count, links), pairs)
    return expit(np.log(chance) - np.log1p(-chance) + shifts[pairs].sum(axis=1) - penalty)
