"""Which absent pairs are worth scoring, where there are too many to score them all."""

from math import ceil

import numpy as np
from numpy.typing import NDArray

from sandbox_image.predictors import node_features
from sandbox_image.predictors.graph import Floats, Graph, Ints, Pairs

_WALKS_PER_CANDIDATE = 20
_WALKS_AT_ONCE = 1_000_000
_WALK_SHARES = {2: 0.3, 3: 0.3, 4: 0.1, 7: 0.05, 12: 0.03}
"""These are the shares of the candidates, by the walk's steps. What one source cannot fill goes
to the others."""
_HUB_SHARE, _HUB_AND_STRAY_SHARE, _STRAY_SHARE, _RANDOM_SHARE = 0.08, 0.1, 0.04, 1e-9
_HUB_VOTES = 1.0


class Candidates:
    """It chooses among the absent pairs of a graph.

    In a two-mode network, the nodes below `first_kind` are paired only with the others.
    """

    def __init__(self, graph: Graph, first_kind: int | None = None) -> None:
        self._graph, self._first_kind = graph, first_kind
        self.total = graph.absent_count
        if first_kind is not None:
            self.total = first_kind * (graph.node_count - first_kind) - len(graph.links)

    def choose(self, count: int) -> Pairs:
        """Return all, or the `count` most promising: sorted, lower id first, always the same."""
        rng = np.random.default_rng(0)
        if self.total <= count:
            return self._pairs(np.sort(self._random(self.total, rng)))
        sources = [
            (share, self._most_walked(steps, ceil(_WALKS_PER_CANDIDATE * share * count), rng))
            for steps, share in _WALK_SHARES.items()
        ]
        # No walk reaches a stray: a node that has lost its links to the rest of the network.
        hub = self._graph.degrees + 1.0
        stray = 1 / (hub * node_features.component_size(self._graph))
        sources += [
            (_HUB_SHARE, self._best_products(hub, hub, count)),
            (_HUB_AND_STRAY_SHARE, self._best_products(hub, stray, count)),
            (_STRAY_SHARE, self._best_products(stray, stray, count)),
            (_RANDOM_SHARE, self._random(count, rng)),
        ]
        turns = [np.arange(1, len(keys[:count]) + 1) / share for share, keys in sources]
        keys = np.concatenate([keys[:count] for _, keys in sources])
        keys = keys[np.argsort(np.concatenate(turns), kind="stable")]
        _, first = np.unique(keys, return_index=True)
        return self._pairs(np.sort(keys[np.sort(first)[:count]]))

    def around(self, nodes: Ints, each: int) -> Pairs:
        """Return rows of (node, partner): up to `each` promising ones for each of `nodes`."""
        rng, at_once = np.random.default_rng(0), max(1, _WALKS_AT_ONCE // (4 * each))
        groups = np.split(nodes, range(at_once, len(nodes), at_once))
        return np.concatenate([self._partners(group, each, rng) for group in groups])

    def at_random(self, count: int, rng: np.random.Generator) -> Pairs:
        """Return `count` pairs that are drawn uniformly, or all if there are fewer."""
        return self._pairs(self._random(min(count, self.total), rng))

    def _partners(self, nodes: Ints, each: int, rng: np.random.Generator) -> Pairs:
        """Prefer those that a node's walks reach most often, and fill up with hubs."""
        graph, size = self._graph, self._graph.node_count
        hubs = np.argsort(-graph.degrees, kind="stable")
        is_first = hubs < (self._first_kind or 0)
        hubs = np.r_[hubs[is_first], hubs[~is_first]]
        # A node of the second kind takes its hubs from the start, and any other from the rest.
        is_second = nodes >= (self._first_kind or size)
        starts = np.where(is_second, 0, is_first.sum())
        lengths = np.minimum(
            each + graph.degrees[nodes] + 1, np.where(is_second, is_first.sum(), size - starts)
        )
        rows, places = _staircase(lengths)
        found = [np.column_stack([nodes[rows], hubs[starts[rows] + places]])]
        votes = [_HUB_VOTES / (1 + places)]
        if each < size - 1:
            walkers = np.repeat(nodes[graph.degrees[nodes] > 0], 2 * each)
            for steps, share in _WALK_SHARES.items():
                found.append(np.column_stack([walkers, self._walk(walkers, steps, rng)]))
                votes.append(np.full(len(walkers), share))
        pairs = np.concatenate(found)
        is_open = self._is_open(pairs)
        keys, voted = np.unique(pairs[is_open] @ [size, 1], return_inverse=True)
        order = np.lexsort((-np.bincount(voted, np.concatenate(votes)[is_open]), keys // size))
        _, places = _staircase(np.unique(keys // size, return_counts=True)[1])
        return self._pairs(keys[order][places < each])

    def _most_walked(self, steps: int, walks: int, rng: np.random.Generator) -> Ints:
        """Return the ends of random walks, commonest first. Hubs cost no more than other nodes.

        Over two steps, a pair's chance is proportional to its resource-allocation index.
        """
        graph, found = self._graph, []
        for start in range(0, walks, _WALKS_AT_ONCE):
            drawn = rng.integers(len(graph.links), size=min(_WALKS_AT_ONCE, walks - start))
            ends = rng.permuted(graph.links[drawn], axis=1)
            ends[:, 1] = self._walk(ends[:, 1], steps - 1, rng)
            found.append(self._keys(ends[self._is_open(ends)]))
        keys, counts = np.unique(np.concatenate(found), return_counts=True)
        mixed = rng.permutation(len(keys))  # Or ties would favour low ids.
        return keys[mixed[np.argsort(-counts[mixed], kind="stable")]]

    def _walk(self, nodes: Ints, steps: int, rng: np.random.Generator) -> Ints:
        adjacency, degrees = self._graph.adjacency, self._graph.degrees
        for _ in range(steps):
            nodes = adjacency.indices[adjacency.indptr[nodes] + rng.integers(degrees[nodes])]
        return nodes

    def _best_products(self, left: Floats, right: Floats, count: int) -> Ints:
        """Return pairs (u, v) with a high `left[u] * right[v]`, the highest first."""
        nodes = min(self._graph.node_count, count)
        rows, columns = _staircase(np.minimum(count // 4 // np.arange(1, nodes + 1), nodes))
        u, v = np.argsort(-left, kind="stable")[rows], np.argsort(-right, kind="stable")[columns]
        pairs = np.column_stack([u, v])[np.argsort(-left[u] * right[v], kind="stable")]
        return self._keys(pairs[self._is_open(pairs)])

    def _random(self, count: int, rng: np.random.Generator) -> Ints:
        graph, first_kind = self._graph, self._first_kind
        if first_kind is None:
            return self._keys(graph.absent_pairs(count, rng))
        others = graph.node_count - first_kind
        drawn = rng.choice(first_kind * others, count + len(graph.links), replace=False)
        pairs = np.column_stack([drawn // others, first_kind + drawn % others])
        return self._keys(pairs[self._is_open(pairs)][:count])

    def _is_open(self, pairs: Pairs) -> NDArray[np.bool_]:
        u, v = pairs.T
        allowed = u != v
        if self._first_kind is not None:
            allowed = (u < self._first_kind) != (v < self._first_kind)
        is_open: NDArray[np.bool_] = allowed & ~self._graph.has_links(pairs)
        return is_open

    def _keys(self, pairs: Pairs) -> Ints:
        u, v = pairs.T
        keys: Ints = np.minimum(u, v) * self._graph.node_count + np.maximum(u, v)
        return keys

    def _pairs(self, keys: Ints) -> Pairs:
        return np.column_stack(np.divmod(keys, self._graph.node_count))


def _staircase(lengths: Ints) -> tuple[Ints, Ints]:
    """Return the row and the column of each cell in rows of these lengths."""
    rows = np.repeat(np.arange(len(lengths)), lengths)
    return rows, np.arange(len(rows)) - (np.cumsum(lengths) - lengths)[rows]
