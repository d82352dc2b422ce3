"""A network as Netzschleuder packs it: a list of links, and a list of nodes."""

import csv
import re
from dataclasses import replace

import numpy as np

from orchestrator.common.errors import InputError
from orchestrator.linkpred.data.read_options import ReadOptions
from orchestrator.linkpred.data.readers.edge_list import read_edge_list
from orchestrator.linkpred.data.readers.headers import find_named_columns
from orchestrator.linkpred.data.readers.listing import Listing
from orchestrator.linkpred.data.readers.rows import Grid

_HEADER = re.compile(r'^"?# *index\b"? *([,;\t]?)', re.IGNORECASE | re.MULTILINE)
_HEAD = 2000


def read_edges_and_nodes(edges: str, nodes: str, options: ReadOptions) -> Listing:
    """Read the links. The list of nodes adds their names, and the nodes without links."""
    grid, header = Grid(edges, options.separator), _HEADER.search(nodes, 0, _HEAD)
    if not header:
        listing = read_edge_list(edges, grid, options)
        listing.notes.append("nodes.csv was not read, as its first column is not '# index'")
        return listing
    names = grid.comment or (grid.top[0][1] if grid.top else [])
    source, target = find_named_columns(names) or (0, 1)
    columns = options.columns or f"{source + 1},{target + 1}"
    listing = read_edge_list(edges, grid, replace(options, columns=columns, bipartite=None))
    labels = _labels_by_id(nodes, header)
    places = {id_: number for number, id_ in enumerate(labels)}
    try:
        renumbered = np.array([places[str(id_)] for id_ in listing.ids], dtype=np.int64)
    except KeyError as error:
        raise InputError(
            f"edges.csv names the node {error!s:.80}, but nodes.csv does not"
        ) from None
    listing.ids, listing.labels = list(labels), list(labels.values())
    listing.ends, listing.zero_is_absent = renumbered[listing.ends], False
    return listing


def _labels_by_id(nodes: str, header: re.Match[str]) -> dict[str, str | None]:
    above = nodes.count("\n", 0, header.start())
    lines = nodes.split("\n")[above:]
    reader = csv.reader(lines, delimiter=header[1] or ",", escapechar="\\", skipinitialspace=True)
    rows = ([cell.strip() for cell in row] for row in reader)
    try:
        columns = [name.lower() for name in next(rows)]
        place = next((columns.index(name) for name in ("name", "label") if name in columns), None)
        return {row[0]: row[place] if place else None for row in rows if any(row)}
    except (csv.Error, IndexError):
        line = above + reader.line_num
        raise InputError(f"line {line} of nodes.csv is not a row of it") from None
