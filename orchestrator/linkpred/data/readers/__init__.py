"""Reads networks, and pairs of their nodes, from files. The content decides the format."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from orchestrator.common.errors import InputError, require
from orchestrator.linkpred.data.read_options import ReadOptions
from orchestrator.linkpred.data.readers import excel
from orchestrator.linkpred.data.readers.edge_list import read_edge_list
from orchestrator.linkpred.data.readers.edges_and_nodes import read_edges_and_nodes
from orchestrator.linkpred.data.readers.gml import read_gml
from orchestrator.linkpred.data.readers.listing import LabelledNetwork, Listing
from orchestrator.linkpred.data.readers.markdown import without_fence
from orchestrator.linkpred.data.readers.matrix import Matrix
from orchestrator.linkpred.data.readers.matrix_market import read_matrix_market
from orchestrator.linkpred.data.readers.neighbour_lists import LGL, SIF, read_lgl, read_sif
from orchestrator.linkpred.data.readers.node_link import read_node_link
from orchestrator.linkpred.data.readers.pairs import AskedPairs, find_pairs
from orchestrator.linkpred.data.readers.pajek import read_pajek
from orchestrator.linkpred.data.readers.rows import Grid
from orchestrator.linkpred.data.readers.table import Table
from orchestrator.linkpred.data.readers.two_mode import separate_kinds
from orchestrator.linkpred.data.readers.unpacking import (
    EDGES_FILE,
    NODES_FILE,
    decode,
    is_workbook,
    load,
    unpack,
)
from orchestrator.linkpred.data.readers.xml_graphs import read_xml

__all__ = ["LabelledNetwork", "ReadOptions", "network_name", "read_network", "read_pairs"]

_SUFFIXES = re.compile(
    r"(?<=.)(\.(gz|bz2|xz|zip|tar|tgz|csv|tsv|txt|edges|edgelist|el|gml|graphml|gexf|xml|net|paj"
    r"|mtx|sif|lgl|json|xlsx))+$",
    re.IGNORECASE,
)
_HEAD = 16_384
_COMMENTS = re.compile(r"^[ \t]*[#%].*", re.MULTILINE)
_XML = re.compile(r"<(\?xml|!--|!DOCTYPE|(\w+:)?(graphml|gexf|html)[\s>])", re.IGNORECASE)
_GML = re.compile(r'(\w+[ \t]+("[^"]*"|[\w.]+)\s+){0,20}graph\s*\[', re.IGNORECASE)
_PAJEK = re.compile(r"\*(vertices|network)\b", re.IGNORECASE)
_MATRIX_MARKET = re.compile(r"\s*%+ ?MatrixMarket", re.IGNORECASE)
_JSON = re.compile(r'\{\s*("[^"]*"\s*:|\})|\[\s*[\[{]')
_UNSUPPORTED = {
    "DOT": re.compile(r"(strict\s+)?(di)?graph\b[^\n{,]{0,100}\s?\{(?!['}])"),
    "UCINET DL": re.compile(r"dl[\s,]+n[rc]?\s*=", re.IGNORECASE),
    "DIMACS": re.compile(r"(c\b.*\n)*p (edge|col|sp) \d+ \d+"),
}


def read_network(
    path: Path, options: ReadOptions | None = None, *, guess_kinds: bool = False
) -> LabelledNetwork:
    """Read the simple undirected network in a file. Raises `InputError`, which names the line.

    With `guess_kinds`, a network whose sources are never targets is taken to be two-mode.
    """
    options, files, notes = options or ReadOptions(), load(path), list[str]()
    with _naming(path):
        files = unpack(files)
        if any(map(is_workbook, files.values())):
            options = replace(options, delimiter=excel.DELIMITER)
        else:
            require(options.sheet is None, "--sheet is for Excel workbooks, and this is none")
        texts = {name: _as_text(content, options, notes) for name, content in files.items()}
        if len(texts) > 1:
            listing = read_edges_and_nodes(texts[EDGES_FILE], texts[NODES_FILE], options)
        else:
            listing = _parse(*texts.popitem(), options)
        listing.notes += dict.fromkeys(notes)
        if guess_kinds or options.bipartite:
            separate_kinds(listing, options.bipartite)
        return listing.simplified(network_name(path), options)


def read_pairs(path: Path, labelled: LabelledNetwork, encoding: str | None = None) -> AskedPairs:
    """Read the pairs that an edge list or CSV file names, in its order."""
    files, notes = load(path), list[str]()
    with _naming(path):
        text = _as_text(next(iter(unpack(files).values())), ReadOptions(encoding), notes)
        known = {str(label) for label in labelled.labels}
        table = Table(Grid(text, None, known), ReadOptions(), known)
        asked = find_pairs(table, labelled, "line")
    notes += [*table.notes, *asked.notes]
    return replace(asked, notes=tuple(f"{path.name}: {note}" for note in notes))


def network_name(path: Path) -> str:
    """Return the file's name, without the endings that say how it is stored."""
    return _SUFFIXES.sub("", path.absolute().name.removeprefix("out.") or path.name)


def _as_text(content: bytes, options: ReadOptions, notes: list[str]) -> str:
    if is_workbook(content):
        return excel.sheet_as_text(content, options.sheet, notes)
    return without_fence(decode(content, options.encoding, notes), notes)


def _parse(name: str, text: str, options: ReadOptions) -> Listing:
    require(text and not text.isspace(), "it is empty")
    start = _COMMENTS.sub("", text[:_HEAD]).lstrip()
    suffix = Path(name).suffix.lower()
    if _MATRIX_MARKET.match(text) or suffix == ".mtx":
        return read_matrix_market(text)
    if _XML.match(start) or suffix in (".graphml", ".gexf"):
        return read_xml(text)
    if _GML.match(start) or suffix == ".gml":
        return read_gml(text)
    if _PAJEK.match(start):
        return read_pajek(text)
    if _JSON.match(start):
        return read_node_link(text)
    if suffix == ".sif" or (SIF.match(start) and not options.columns):
        return read_sif(text)
    if suffix == ".lgl" or (LGL.match(text[:_HEAD].lstrip()) and not options.columns):
        return read_lgl(text)
    for kind, pattern in _UNSUPPORTED.items():
        require(not pattern.match(start), f"{kind} is not read; save it as CSV, GraphML or GML")
    require(
        suffix != ".adjlist" or options.columns,
        "adjacency lists are not read; save the network as CSV, GraphML or GML",
    )
    grid = Grid(text, options.separator)
    matrix = Matrix.find(grid, options)
    return matrix.read(options) if matrix else read_edge_list(text, grid, options)


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
