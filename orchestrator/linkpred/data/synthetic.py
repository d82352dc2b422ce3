"""The paper's synthetic networks: regular structures, joined at random through bridge nodes.

S structure nodes form open 8 x 8 grids, with V = 1.75 S links, or cliques of 8, with V = 3.5 S.
Then W = 12 B random links join them to B bridge nodes. The name gives S, as in `lattice-0640`.
The paper's have N = S + B = 3,200 nodes, with S from 640 to 2,880. A method that knew each node's
role would reach an AUC of 1 - W / (V + W) * (S B - W) / (N (N - 1) / 2 - V - W) / 2.
"""

from dataclasses import dataclass
from itertools import combinations
from typing import Literal

import numpy as np

from orchestrator.common.errors import InputError
from orchestrator.linkpred.data.network import Network, Pairs, generator_from

_LINKS_PER_BRIDGE = 12
_SIDE = 8
_DRAWS = 1000


@dataclass(frozen=True)
class Synthetic:
    """Open 8 x 8 grids or cliques of 8, numbered one after another, and then the bridge nodes."""

    kind: Literal["lattice", "clique"]
    structure_nodes: int
    bridge_nodes: int

    @property
    def name(self) -> str:
        return f"{self.kind}-{self.structure_nodes:04}"

    @property
    def node_count(self) -> int:
        return self.structure_nodes + self.bridge_nodes

    @property
    def best_possible_auc(self) -> float:
        """The AUC of one who knows each node's role: only the bridges' links are left to chance."""
        regular, random = len(self._structure_links()), _LINKS_PER_BRIDGE * self.bridge_nodes
        absent = self.node_count * (self.node_count - 1) // 2 - regular - random
        absent_at_bridges = self.structure_nodes * self.bridge_nodes - random
        return 1 - random / (regular + random) * absent_at_bridges / absent / 2

    def generate(self, *seeds: int) -> Network:
        """The network: connected, and the same every time. `seeds` draw another of its kind."""
        from scipy.sparse import coo_array, csgraph

        rng = generator_from(self.kind == "clique", self.structure_nodes, self.bridge_nodes, *seeds)
        regular, possible = self._structure_links(), self.structure_nodes * self.bridge_nodes
        for _ in range(_DRAWS):
            drawn = rng.choice(possible, _LINKS_PER_BRIDGE * self.bridge_nodes, replace=False)
            inner, bridge = np.divmod(drawn, self.bridge_nodes)
            links = np.vstack([regular, np.column_stack([inner, self.structure_nodes + bridge])])
            matrix = coo_array((np.ones(len(links)), links.T), shape=(self.node_count,) * 2)
            if csgraph.connected_components(matrix, directed=False, return_labels=False) == 1:
                return Network(self.name, self.node_count, links)
        raise InputError(f"{self.bridge_nodes} bridge nodes are too few to connect {self.name}")

    def _structure_links(self) -> Pairs:
        if self.kind == "clique":
            size, one = _SIDE, list(combinations(range(_SIDE), 2))
        else:
            size = _SIDE * _SIDE
            one = [(node, node + 1) for node in range(size) if (node + 1) % _SIDE]
            one += [(node, node + _SIDE) for node in range(size - _SIDE)]
        starts = np.arange(0, self.structure_nodes, size)
        links: Pairs = (starts[:, None, None] + np.array(one)).reshape(-1, 2)
        return links


def paper_configuration(kind: Literal["lattice", "clique"], index: int) -> Synthetic:
    """Configuration 0 to 7 of the paper: 3,200 nodes, from 20% to 90% of them in structures."""
    structure_nodes = 320 * (index + 2)
    return Synthetic(kind, structure_nodes, 3200 - structure_nodes)
