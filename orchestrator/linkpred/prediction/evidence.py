"""Says what joins two nodes, in the network's own labels."""

from collections.abc import Hashable, Sequence

import numpy as np

from orchestrator.linkpred.data.readers.listing import counted
from sandbox_image.predictors.graph import Graph, Ints

_MOST_NEIGHBOURS, _MOST_PATHS, _LONGEST_PATH = 5, 3, 12


def evidence(graph: Graph, labels: Sequence[Hashable], u: int, v: int) -> str:
    """Name the shared neighbours, or else some shortest paths. Those through hubs come last."""
    shared = _rarest_first(graph, np.intersect1d(_neighbours(graph, u), _neighbours(graph, v)))
    if len(shared):
        names = [str(labels[node]) for node in shared[:_MOST_NEIGHBOURS]]
        more = f" and {len(shared) - len(names):,} more" * (len(shared) > len(names))
        return f"{counted(len(shared), 'shared neighbour')}: {'; '.join(names)}{more}"
    if paths := _shortest_paths(graph, u, v):
        shown = "; ".join(" > ".join(str(labels[node]) for node in path) for path in paths)
        return f"{counted(len(paths[0]) - 1, 'step')} apart: {shown}"
    degrees = (f"{labels[node]} has {counted(graph.degrees[node], 'link')}" for node in (u, v))
    return f"no path of up to {_LONGEST_PATH} steps; {' and '.join(degrees)}"


def _shortest_paths(graph: Graph, u: int, v: int) -> list[list[int]]:
    """Search from both ends, and return a path through each of the first nodes where they meet."""
    sides = [np.array([u])], [np.array([v])]
    for _ in range(_LONGEST_PATH):
        levels = min(sides, key=lambda side: graph.degrees[side[-1]].sum())
        levels.append(np.setdiff1d(graph.neighbours(levels[-1])[1], np.concatenate(levels[-2:])))
        met = _rarest_first(graph, np.intersect1d(sides[0][-1], sides[1][-1]))
        if len(met) or not len(levels[-1]):
            return [
                [
                    *reversed(_way_back(graph, node, sides[0])),
                    node,
                    *_way_back(graph, node, sides[1]),
                ]
                for node in met[:_MOST_PATHS].tolist()
            ]
    return []


def _way_back(graph: Graph, node: int, levels: list[Ints]) -> list[int]:
    path = []
    for level in reversed(levels[:-1]):
        node = int(_rarest_first(graph, np.intersect1d(_neighbours(graph, node), level))[0])
        path.append(node)
    return path


def _neighbours(graph: Graph, node: int) -> Ints:
    return graph.neighbours(np.array([node]))[1]


def _rarest_first(graph: Graph, nodes: Ints) -> Ints:
    return nodes[np.argsort(graph.degrees[nodes], kind="stable")]
