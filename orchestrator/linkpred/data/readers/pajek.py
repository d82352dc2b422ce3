"""Pajek's .net files, and the network in a .paj project."""

import re
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field

from orchestrator.common.errors import InputError
from orchestrator.linkpred.data.readers.listing import (
    Listing,
    as_ends,
    at_line,
    is_zero,
    node_number,
    numbered,
)

_VERTEX = re.compile(r'(\S+)\s*(?:"([^"]*)"|(\S*))')
_LINK_SECTIONS = ("edges", "arcs", "edgeslist", "arcslist", "matrix")
_NOT_THE_NETWORK = ("partition", "vector", "permutation", "cluster", "hierarchy")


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
    listing = Listing(ids, as_ends([]), _labels(vertices, len(ids)))
    flat = array("q")
    for section in sections[1:]:
        if section.name == "vertices":
            raise at_line(section.line, "a second network starts; keep one in each file")
        if section.name not in _LINK_SECTIONS:
            raise at_line(section.line, f"*{section.name:.40} is not a section of a network")
        listing.directed |= bool(section.rows) and section.name.startswith("arcs")
        if section.name == "matrix":
            flat.extend(_matrix_ends(section, *sizes))
        else:
            flat.extend(_listed_ends(section, listing))
    listing.ends = as_ends(flat)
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


def _listed_ends(section: _Section, listing: Listing) -> Iterator[int]:
    for line, content in section.rows:
        words = content.split()
        if not section.name.endswith("list"):
            if len(words) < 2:
                raise at_line(line, "a link needs two nodes")
            listing.has_values |= len(words) > 2
            del words[2:]
        source, *targets = (node_number(line, word, len(listing.ids)) for word in words)
        for target in targets:
            yield from (source, target)


def _matrix_ends(section: _Section, count: int, first_kind: int = 0) -> Iterator[int]:
    height, width = first_kind or count, count - first_kind
    cells = [not is_zero(line, word) for line, content in section.rows for word in content.split()]
    if len(cells) != height * width:
        raise at_line(section.line, f"the matrix has {len(cells)} entries, not {height} x {width}")
    for place, is_link in enumerate(cells):
        if is_link:
            yield from (place // width, first_kind + place % width)
