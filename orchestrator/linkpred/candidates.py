"""Which absent pairs are worth scoring, where there are too many to score them all."""

from math import ceil, isqrt

import numpy as np
from numpy.typing import NDArray

from orchestrator.linkpred.data.network import Network, Pairs, pair_keys
from sandbox_image.predictors.graph import Graph

Keys = NDArray[np.int64]

_WALKS_PER_CANDIDATE = 20
_WALKS_AT_ONCE = 1_000_000
_WALK_SHARES = {2: 0.35, 3: 0.3, 4: 0.1, 7: 0.05, 12: 0.05}
"""Of the candidates, by the walk's steps. What one source cannot fill goes to the others."""
_HUB_SHARE = 0.15
_RANDOM_SHARE = 1e-9


class Candidates:
    """The absent pairs of a network. In a two-mode network, only those between the two kinds."""

    def __init__(self, network: Network, first_kind: int | None = None) -> None:
        self._graph = Graph(network.node_count, network.links)
        self._first_kind = first_kind
        nodes = np.arange(network.node_count)
        self._sides = (nodes, nodes) if first_kind is None else np.split(nodes, [first_kind])
        self.total = self._graph.absent_count
        if first_kind is not None:
            self.total = len(self._sides[0]) * len(self._sides[1]) - len(network.links)

    def choose(self, count: int) -> Pairs:
        """All of them, or the `count` most promising: lower id first, and the same every time."""
        rng = np.random.default_rng(0)
        if self.total <= count:
            return self._pairs(np.sort(self._random(self.total, rng)))
        sources = [
            (share, self._most_walked(steps, ceil(_WALKS_PER_CANDIDATE * share * count), rng))
            for steps, share in _WALK_SHARES.items()
        ]
        sources += [
            (_HUB_SHARE, self._between_hubs(count)),
            (_RANDOM_SHARE, self._random(count, rng)),
        ]
        turns = [np.arange(1, len(keys[:count]) + 1) / share for share, keys in sources]
        keys = np.concatenate([keys[:count] for _, keys in sources])
        keys = keys[np.argsort(np.concatenate(turns), kind="stable")]
        _, first = np.unique(keys, return_index=True)
        return self._pairs(np.sort(keys[np.sort(first)[:count]]))

    def _most_walked(self, steps: int, walks: int, rng: np.random.Generator) -> Keys:
        """The ends of random walks, commonest first. Unlike listing paths, hubs cost no extra.

        Over two steps, a pair's chance is proportional to its resource-allocation index.
        """
        graph, found = self._graph, []
        for start in range(0, walks, _WALKS_AT_ONCE):
            drawn = rng.integers(len(graph.links), size=min(_WALKS_AT_ONCE, walks - start))
            ends = rng.permuted(graph.links[drawn], axis=1)
            for _ in range(steps - 1):
                choices = graph.adjacency.indptr[ends[:, 1]] + rng.integers(
                    graph.degrees[ends[:, 1]]
                )
                ends[:, 1] = graph.adjacency.indices[choices]
            found.append(self._absent(ends))
        keys, counts = np.unique(np.concatenate(found), return_counts=True)
        mixed = rng.permutation(len(keys))  # Or ties would favour low ids.
        return keys[mixed[np.argsort(-counts[mixed], kind="stable")]]

    def _between_hubs(self, count: int) -> Keys:
        degrees = self._graph.degrees
        u, v = (
            side[np.argsort(-degrees[side], kind="stable")[: isqrt(count)]] for side in self._sides
        )
        keys = np.unique(self._absent(np.dstack(np.meshgrid(u, v)).reshape(-1, 2)))
        return keys[np.argsort(-degrees[self._pairs(keys)].prod(axis=1), kind="stable")]

    def _random(self, count: int, rng: np.random.Generator) -> Keys:
        if self._first_kind is None:
            return pair_keys(self._graph.absent_pairs(count, rng), self._graph.node_count)
        left, right = self._sides
        drawn = rng.choice(len(left) * len(right), count + len(self._graph.links), replace=False)
        rows, columns = np.divmod(drawn, len(right))
        return self._absent(np.column_stack([left[rows], right[columns]]))[:count]

    def _absent(self, pairs: Pairs) -> Keys:
        u, v = pairs.T
        allowed = u != v
        if self._first_kind is not None:
            allowed = (u < self._first_kind) != (v < self._first_kind)
        return pair_keys(pairs[allowed & ~self._graph.has_links(pairs)], self._graph.node_count)

    def _pairs(self, keys: Keys) -> Pairs:
        return np.column_stack(np.divmod(keys, self._graph.node_count))
