"""The three things that can be asked: the best pairs, nodes' best partners, and given pairs."""

import os
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from orchestrator.common.errors import require
from orchestrator.linkpred.data.graphs import numbered_rows
from orchestrator.linkpred.data.network import Pairs
from orchestrator.linkpred.data.readers import LabelledNetwork, read_pairs
from orchestrator.linkpred.data.readers.pairs import find_nodes, find_pairs
from orchestrator.linkpred.prediction.scorer import candidate_count
from orchestrator.linkpred.prediction.settings import MOST_CANDIDATES, TOP, PredictionSettings
from orchestrator.linkpred.ranking import Scores
from sandbox_image.predictors.graph import Graph, Ints
from sandbox_image.predictors.top.candidates import Candidates

_FEWEST_ANSWERS_PER_NODE = 3
"""A node gets as many candidates as for this many answers, even if fewer are asked for."""


@dataclass(frozen=True, eq=False)
class Question:
    """It holds the pairs to score, and `pick` finds the answers' rows from their scores."""

    pairs: Pairs
    pick: Callable[[Scores], Ints]
    notes: list[str]
    written: list[tuple[Hashable, Hashable]] | None = None
    """Given pairs are returned as they were written."""


def best_pairs(absent: Candidates, top: int, count: int) -> Question:
    """Ask for the `top` likeliest of all absent pairs, of which `count` are scored."""
    require(top <= count, f"candidates must be from top ({top:,}) to {MOST_CANDIDATES:,}")
    note = (
        f"scoring all {absent.total:,} absent pairs"
        if absent.total <= count
        else f"scoring {count:,} of the {absent.total:,} absent pairs: those most often joined by "
        "short random walks, and those of hubs and of stray nodes (see --candidates)"
    )
    return Question(absent.choose(count), lambda it: np.argsort(-it, kind="stable")[:top], [note])


def best_partners(
    absent: Candidates, labelled: LabelledNetwork, settings: PredictionSettings
) -> Question:
    """Ask for the likeliest partners of each named node, or else of every node."""
    network, top = labelled.network, settings.per_node or settings.top or TOP
    nodes = find_nodes(settings.node, labelled) or list(range(network.node_count))
    top = min(top, network.node_count - 1)
    usual = candidate_count(len(network.links), len(nodes) * max(top, _FEWEST_ANSWERS_PER_NODE))
    each = min((settings.candidates or usual) // len(nodes), network.node_count - 1)
    require(
        each >= top,
        f"{top:,} partners for each of {len(nodes):,} nodes need as many candidates, "
        f"but there are {settings.candidates or usual:,}",
    )
    pairs = absent.around(np.array(nodes), each)
    require(len(pairs), "these nodes are linked to all that they can be: no link can be missing")
    turns = np.zeros(network.node_count, dtype=np.int64)
    turns[nodes] = range(len(nodes))
    note = (
        "scoring every possible partner of each node"
        if each == network.node_count - 1
        else f"scoring up to {each:,} partners of each node: those that short random walks reach "
        "most often, and hubs (see --candidates)"
    )
    return Question(pairs, partial(_best_of_each, turns[pairs[:, 0]], top), [note])


def given_pairs(
    pairs: Any, labelled: LabelledNetwork, graph: Graph, encoding: str | None
) -> Question:
    """Ask for a score for each of `pairs`, which are rows or a file's path."""
    if isinstance(pairs, str | os.PathLike):
        asked = read_pairs(Path(pairs), labelled, encoding)
    else:
        asked = find_pairs(numbered_rows(pairs), labelled, "row")
    notes = list(asked.notes)
    if linked := graph.has_links(asked.nodes).sum():
        notes.append(f"already linked: {linked:,} of the {len(asked.nodes):,} pairs")
    return Question(asked.nodes, lambda scores: np.arange(len(scores)), notes, asked.written)


def _best_of_each(groups: Ints, top: int, scores: Scores) -> Ints:
    order = np.lexsort((-scores, groups))
    places = np.arange(len(order)) - np.searchsorted(groups[order], groups[order])
    best: Ints = order[places < top]
    return best
