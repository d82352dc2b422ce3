"""Pajek's .net files, and the network in a .paj project."""

import re
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field

from orchestrator.common.errors import InputError
from orchestrator.linkpred.data.readers.cells import value_of
from orchestrator.linkpred.data.readers.listing import (
    Listing,
    as_ends,
    at_line,
    node_number,
    number_at,
    numbered,
)

_VERTEX = re.compile(r'(\S+)\s*(?:"([^"]*)"|(\S*))')
_LINK_SECTIONS = ("edges", "arcs", "edgeslist", "arcslist", "matrix")
_NOT_THE_NETWORK = ("partition", "vector", "permutation", "cluster", "hierarchy")

_Link = tuple[int, int, float]


@dataclass
class _Section:
    line: int
    name: str
    arguments: list[str]
    rows: list[tuple[int, str]] = field(default_factory=list)


def read_pajek(text: str) -> Listing:
    sections = list(_sections(text))
    if not sections or sections[0].name != "vertices":
        raise InputError("a Pajek network must start with *Vertices")
    vertices = sections[0]
    sizes = [int(word) for word in vertices.arguments[:2] if word.isdecimal() and len(word) < 19]
    if not sizes or sizes[-1] > sizes[0]:
        raise at_line(vertices.line, "*Vertices needs the number of nodes")
    ids = numbered(vertices.line, sizes[0], text)
    listing = Listing(ids, as_ends([]), _labels(vertices, len(ids)), origin="read as Pajek")
    flat, weights = array("q"), array("d")
    for section in sections[1:]:
        if section.name == "vertices":
            raise at_line(section.line, "a second network starts; keep one in each file")
        if section.name not in _LINK_SECTIONS:
            raise at_line(section.line, f"*{section.name:.40} is not a section of a network")
        listing.directed |= bool(section.rows) and section.name.startswith("arcs")
        is_matrix = section.name == "matrix"
        for *ends, weight in _cells(section, *sizes) if is_matrix else _links(section, listing):
            flat.extend(map(int, ends))
            weights.append(weight)
    listing.ends, listing.weights = as_ends(flat), weights
    if len(sizes) > 1 and 0 < sizes[1] < sizes[0]:
        if ((listing.ends < sizes[1]).sum(axis=1) == 1).all():
            listing.first_kind = sizes[1]
        else:
            listing.notes.append("read as one-mode, as some links stay within a mode")
    return listing


def _sections(text: str) -> Iterator[_Section]:
    section = _Section(0, "network", [])
    for line, content in enumerate(map(str.strip, f"{text}\n*network".split("\n")), start=1):
        if content.startswith("*"):
            if section.name != "network":
                yield section
            name, *arguments = content[1:].lower().split() or [""]
            if name in _NOT_THE_NETWORK:
                return
            section = _Section(line, name, arguments)
        elif content and not content.startswith(("%", "#")):
            section.rows.append((line, content))


def _labels(vertices: _Section, count: int) -> list[str | None]:
    labels: list[str | None] = [None] * count
    for line, content in vertices.rows:
        if match := _VERTEX.match(content):
            labels[node_number(line, match[1], count)] = match[2] or match[3]
    return labels


def _links(section: _Section, listing: Listing) -> Iterator[_Link]:
    for line, content in section.rows:
        words, weight = content.split(), 1.0
        if not section.name.endswith("list"):
            if len(words) < 2:
                raise at_line(line, "a link needs two nodes")
            listing.has_values |= len(words) > 2
            weight = value_of(words[2]) if len(words) > 2 else weight
            del words[2:]
        source, *targets = (node_number(line, word, len(listing.ids)) for word in words)
        for target in targets:
            yield source, target, weight


def _cells(section: _Section, count: int, first_kind: int = 0) -> Iterator[_Link]:
    height, width = first_kind or count, count - first_kind
    cells = [number_at(line, word) for line, content in section.rows for word in content.split()]
    if len(cells) != height * width:
        raise at_line(section.line, f"the matrix has {len(cells)} entries, not {height} x {width}")
    for place, weight in enumerate(cells):
        if weight:
            yield place // width, first_kind + place % width, weight
