"""Networks and their splits, as integer arrays."""

import hashlib
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

Pairs = NDArray[np.int64]
"""Two columns of node ids, from 0."""


@dataclass(frozen=True, eq=False)
class Network:
    """A simple undirected network."""

    name: str
    node_count: int
    links: Pairs


@dataclass(frozen=True, eq=False)
class Split:
    """Observed links, and test pairs whose labels never leave the orchestrator."""

    name: str
    network: str
    """The name of the network, shared by all of its splits."""
    node_count: int
    links: Pairs
    pairs: Pairs
    labels: NDArray[np.bool_]
    """For each row of `pairs`, whether it is a hidden link."""

    def digest(self) -> bytes:
        """Return a digest of the content, which leaves the names out."""
        return fingerprint(self.node_count, self.links, self.pairs, self.labels)

    def whole_network(self) -> Network:
        """The observed and the hidden links together."""
        links = np.concatenate([self.links, self.pairs[self.labels]])
        return Network(self.network, self.node_count, simple_links(links, self.node_count))


def pair_keys(pairs: Pairs, node_count: int) -> NDArray[np.int64]:
    """One number for each pair, the same for both directions."""
    u, v = pairs.T
    keys: NDArray[np.int64] = np.minimum(u, v) * node_count + np.maximum(u, v)
    return keys


def simple_links(pairs: Pairs, node_count: int) -> Pairs:
    """`pairs` without self-loops and repeats, in the order and direction first given."""
    pairs = pairs[pairs[:, 0] != pairs[:, 1]]
    _, first = np.unique(pair_keys(pairs, node_count), return_index=True)
    links: Pairs = pairs[np.sort(first)]
    return links


def shuffled(pairs: Pairs, rng: np.random.Generator) -> Pairs:
    """`pairs` with the rows, and the two ends of each, in random order."""
    return rng.permuted(rng.permutation(pairs), axis=1)


def fingerprint(*parts: ArrayLike) -> bytes:
    """A digest of whole numbers and arrays of them, the same on every platform."""
    digest = hashlib.sha256()
    for part in parts:
        array = np.ascontiguousarray(part, dtype="<i8")
        digest.update(array.size.to_bytes(8) + array.tobytes())
    return digest.digest()


def generator_from(*parts: ArrayLike) -> np.random.Generator:
    """Random numbers that nobody can reproduce without knowing all of `parts`."""
    return np.random.default_rng(int.from_bytes(fingerprint(*parts)))
