"""A user's network, in whichever form they have it."""

import os
from collections.abc import Hashable, Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from orchestrator.common.errors import InputError, require
from orchestrator.linkpred.data import netzschleuder
from orchestrator.linkpred.data.readers import LabelledNetwork, ReadOptions, read_network
from orchestrator.linkpred.data.readers.cells import value_of
from orchestrator.linkpred.data.readers.listing import Listing, as_ends, listing_of
from orchestrator.linkpred.data.readers.pairs import AskedRow
from orchestrator.linkpred.data.readers.two_mode import separate_kinds

_NAME = "the network"


def open_network(
    graph: Any, options: ReadOptions | None = None, *, guess_kinds: bool = False
) -> LabelledNetwork:
    """Open a path, `netzschleuder:NAME`, a networkx graph, or rows that start with two nodes."""
    options = options or ReadOptions()
    if isinstance(graph, str) and graph.startswith(netzschleuder.PREFIX):
        graph = netzschleuder.fetch(graph.removeprefix(netzschleuder.PREFIX))
    if isinstance(graph, str | os.PathLike):
        return read_network(Path(graph), options, guess_kinds=guess_kinds)
    require(
        options == ReadOptions(bipartite=options.bipartite, min_weight=options.min_weight),
        "of the options for reading, only bipartite and min_weight apply to what is not a file",
    )
    is_graph = hasattr(graph, "is_multigraph")
    listing = _from_networkx(graph) if is_graph else _from_rows(graph, options)
    if guess_kinds or options.bipartite:
        kinds = [kind for _, kind in graph.nodes(data="bipartite")] if is_graph else []
        separate_kinds(listing, options.bipartite, kinds)
    return listing.simplified(_NAME, options)


def _from_rows(graph: Any, options: ReadOptions) -> Listing:
    shape: tuple[int, ...] = getattr(graph, "shape", ())
    require(
        len(shape) != 2 or (shape[1] <= 3 and not hasattr(graph, "tocoo")),
        f"expected a row for each link, but got an array of shape {shape}; for an adjacency "
        "matrix A pass np.transpose(A.nonzero()), and for two long rows their transpose",
    )
    rows = _as_rows(graph)
    listing = listing_of((row[1:] for row in numbered_rows(rows)), two_mode=bool(options.bipartite))
    if options.min_weight is not None:
        listing.weights = [value_of(row[2] if len(row) > 2 else None) for row in rows]
    return listing


def _as_rows(rows: Any) -> list[Any]:
    if hasattr(rows, "itertuples"):
        rows = rows.itertuples(index=False)
    elif isinstance(rows, np.ndarray):
        rows = rows.tolist()
    require(isinstance(rows, Iterable), f"expected pairs of nodes, not {type(rows).__name__}")
    return list(rows)


def numbered_rows(rows: Any) -> Iterator[AskedRow]:
    """Yield each row's index and first two items, from a list, an array or a data frame."""
    for number, row in enumerate(_as_rows(rows)):
        ends = (
            [] if isinstance(row, str | bytes) or not isinstance(row, Iterable) else list(row)[:2]
        )
        if len(ends) < 2 or not all(map(_can_be_a_node, ends)):
            raise InputError(f"row {number} is not a pair of nodes: {row!r:.100}")
        yield number, ends[0], ends[1]


def _can_be_a_node(label: object) -> bool:
    is_missing = label is None or (isinstance(label, float) and np.isnan(label))
    return isinstance(label, Hashable) and not is_missing


def _from_networkx(graph: Any) -> Listing:
    places = {node: place for place, node in enumerate(graph)}
    ends = as_ends([places[node] for link in graph.edges() for node in link])
    has_values = any(values for *_, values in graph.edges(data=True))
    weights = [value_of(weight) for *_, weight in graph.edges(data="weight")]
    return Listing(
        list(places),
        ends,
        (),
        graph.is_directed(),
        has_values,
        weights=weights,
        zero_is_absent=False,
    )
