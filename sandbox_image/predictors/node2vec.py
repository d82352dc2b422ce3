"""node2vec (Grover and Leskovec, 2016): embed random walks by skip-gram, then classify pairs."""

from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy import sparse, special
from sklearn.linear_model import LogisticRegression

from sandbox_image.predictors.graph import Floats, Graph, Ints, Pairs
from sandbox_image.predictors.model import Columns, Model, fit_classifier
from sandbox_image.predictors.sizes import require_size
from sandbox_image.predictors.training import with_absent_pairs
from sandbox_image.predictors.walks import row_products

MOST_NODES = 100_000
TRAINING_LINKS = 100_000

WALKS_PER_NODE = 10
WALK_LENGTH = 80
RETURN = 1.0
"""p: the lower, the likelier a walk is to step back."""
IN_OUT = 1.0
"""q: the lower, the likelier a walk is to leave the neighbours of the node that it came from."""

DIMENSIONS = 128
WINDOW = 10
NEGATIVES = 5
UPDATES = 100
CONTEXTS_PER_NODE = 12
NOISE_NODES = 64
LEARNING_RATE = 0.1

Walks = NDArray[np.int32]


def random_walks(graph: Graph, rng: np.random.Generator, p: float, q: float) -> Walks:
    """Second-order walks from each node that has a link, one in each column."""
    starts = np.repeat(np.flatnonzero(graph.degrees), WALKS_PER_NODE)
    walks = np.empty((WALK_LENGTH, len(starts)), dtype=np.int32)
    walks[0], walks[1] = starts, random_neighbours(graph, starts, rng)
    for step in range(2, WALK_LENGTH):
        waiting = np.arange(len(starts))
        while len(waiting):
            before, here = walks[step - 2 : step, waiting]
            walks[step, waiting] = drawn = random_neighbours(graph, here, rng)
            stays_near = graph.has_links(np.column_stack([before, drawn]))
            weight = np.where(drawn == before, 1 / p, np.where(stays_near, 1, 1 / q))
            waiting = waiting[rng.random(len(waiting)) * max(1, 1 / p, 1 / q) > weight]
    return walks


def random_neighbours(graph: Graph, nodes: Ints, rng: np.random.Generator) -> Ints:
    entries = graph.adjacency.indptr[nodes] + rng.integers(graph.degrees[nodes])
    neighbours: Ints = graph.adjacency.indices[entries]
    return neighbours


def context_pairs(walks: Walks, count: int, rng: np.random.Generator) -> Pairs:
    """Nodes that are near each other in a walk. As in word2vec, the nearer count for more."""
    weights = np.arange(WINDOW, 0, -1)
    gaps = 1 + rng.choice(WINDOW, count, p=weights / weights.sum())
    steps, columns = rng.integers(len(walks) - gaps), rng.integers(walks.shape[1], size=count)
    pairs = np.column_stack([walks[steps, columns], walks[steps + gaps, columns]])
    return np.concatenate([pairs, pairs[:, ::-1]], dtype=np.int64)


def skip_gram(walks: Walks, node_count: int, rng: np.random.Generator) -> Floats:
    """Skip-gram with negative sampling, by AdaGrad on large batches that share their negatives."""
    vectors = np.zeros((2, node_count, DIMENSIONS), dtype=np.float32)
    centres, contexts = vectors
    if not walks.size:
        return vectors[0, :, :]
    centres += (rng.random(centres.shape, np.float32) - 0.5) / DIMENSIONS
    noise = sum(np.bincount(step, minlength=node_count) for step in walks) ** 0.75
    slopes, squares = np.empty_like(vectors), np.full((2, node_count), 1e-12, dtype=np.float32)
    for _ in range(UPDATES):
        pairs = context_pairs(walks, CONTEXTS_PER_NODE * node_count // 2, rng)
        misses = special.expit(-row_products(centres, contexts, pairs)).astype(np.float32)
        pull = sparse.coo_array((misses, pairs.T), shape=(node_count, node_count))
        negatives = rng.choice(node_count, NOISE_NODES, p=noise / np.sum(noise))
        push = special.expit(centres @ contexts[negatives].T)
        push *= np.bincount(pairs[:, 0], minlength=node_count)[:, None] * NEGATIVES / NOISE_NODES
        slopes[0] = pull @ contexts - push @ contexts[negatives]
        slopes[1] = pull.T @ centres
        np.subtract.at(slopes[1], negatives, push.T @ centres)
        squares += np.einsum("ijk,ijk->ij", slopes, slopes) / DIMENSIONS
        slopes *= (LEARNING_RATE / np.sqrt(squares))[:, :, None]
        vectors += slopes
    return vectors[0, :, :]


def centred(embedding: Floats, has_links: NDArray[np.bool_]) -> Floats:
    """Put the mean at zero, where the nodes that no walk has visited are.

    Skip-gram gives all that it trains a common offset. Beside that, a node without links would
    look less alike to any other than strangers do, and sparse networks would score below chance.
    """
    trained = embedding[has_links]
    result = np.zeros_like(embedding)
    result[has_links] = trained - trained.sum(axis=0) / max(len(trained), 1)
    return result


def features(embedding: Floats, pairs: Pairs) -> Columns:
    """The product of the two nodes' embeddings, in each dimension."""
    products = embedding[pairs[:, 0]] * embedding[pairs[:, 1]]
    return {f"dimension_{index}": column for index, column in enumerate(products.T)}


def fit(node_count: int, links: Pairs) -> Model:
    """Embed the nodes, and learn to tell the observed links from as many absent pairs."""
    require_size("node2vec", "nodes", node_count, MOST_NODES)
    graph, rng = Graph(node_count, links), np.random.default_rng(0)
    walks = random_walks(graph, rng, RETURN, IN_OUT)
    embedding = centred(skip_gram(walks, node_count, rng), graph.degrees > 0)
    pairs, labels = with_absent_pairs(graph, rng.permutation(graph.links)[:TRAINING_LINKS], rng)
    score = fit_classifier(LogisticRegression(max_iter=1000), features(embedding, pairs), labels)
    return Model(partial(features, embedding), score)


def predict(node_count: int, links: Pairs, pairs: Pairs) -> Floats:
    """A score for each pair; the higher, the likelier a link."""
    return fit(node_count, links).predict(pairs)
