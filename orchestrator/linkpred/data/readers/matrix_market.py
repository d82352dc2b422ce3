"""Matrix Market. A matrix that is not square is a two-mode network of its rows and columns."""

import math
from array import array
from collections.abc import Iterator

from orchestrator.common.errors import InputError, require
from orchestrator.linkpred.data.read_options import WHITESPACE
from orchestrator.linkpred.data.readers.cells import value_of
from orchestrator.linkpred.data.readers.listing import (
    Listing,
    as_ends,
    at_line,
    node_number,
    number_at,
    numbered,
)
from orchestrator.linkpred.data.readers.rows import Row, split_rows


def read_matrix_market(text: str) -> Listing:
    banner = text.lstrip()[:200].partition("\n")[0].lower().split()
    _, rows = split_rows(text, WHITESPACE)
    rows = (row for row in rows if not row[1][0].startswith("%"))
    line, sizes = next(rows, (1, []))
    is_dense = "array" in banner
    if len(sizes) != 3 - is_dense or not all(s.isdecimal() and len(s) < 19 for s in sizes):
        wanted = "rows and columns" if is_dense else "rows, columns and entries"
        raise at_line(line, f"expected the numbers of {wanted}")
    height, width = int(sizes[0]), int(sizes[1])
    ids = numbered(line, height, text) + (numbered(line, width, text) if width != height else [])
    is_general, weights = "general" in banner, array("d")
    if is_dense:
        below = None if is_general else int("skew-symmetric" in banner)
        ends = as_ends(_dense_entries(rows, height, width, below, weights))
    else:
        ends = as_ends(_listed_entries(rows, height, width, weights))
        if len(ends) != int(sizes[2]):
            raise at_line(line, f"{sizes[2]} entries are declared, but {len(ends)} follow")
    has_values = any(kind in banner for kind in ("real", "integer", "complex"))
    listing = Listing(ids, ends, has_values=has_values, origin="read as Matrix Market")
    listing.weights = () if "complex" in banner else weights
    if width == height:
        listing.directed = is_general
    else:
        ends[:, 1] += height
        listing.first_kind = height
    return listing


def _listed_entries(
    rows: Iterator[Row], height: int, width: int, weights: "array[float]"
) -> "array[int]":
    flat = array("q")
    for line, fields in rows:
        if len(fields) < 2:
            raise at_line(line, "an entry needs a row and a column")
        flat.extend((node_number(line, fields[0], height), node_number(line, fields[1], width)))
        weights.append(value_of(fields[2]) if len(fields) > 2 else math.nan)
    return flat


def _dense_entries(
    rows: Iterator[Row], height: int, width: int, below: int | None, weights: "array[float]"
) -> "array[int]":
    """Column by column; a symmetric matrix gives only what lies `below` its diagonal or further."""
    flat = array("q")
    for column in range(width):
        for row in range(0 if below is None else column + below, height):
            if (entry := next(rows, None)) is None:
                raise InputError(f"the matrix ends early, in column {column + 1} of {width}")
            if weight := number_at(entry[0], entry[1][0]):
                flat.extend((row, column))
                weights.append(weight)
    require(next(rows, None) is None, "the matrix has more entries than it declares")
    return flat
