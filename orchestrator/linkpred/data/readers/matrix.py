"""Adjacency and incidence matrices in delimited text, with or without labels."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice, pairwise
from typing import Self

import numpy as np
from numpy.typing import NDArray

from orchestrator.common.errors import require
from orchestrator.linkpred.data.network import Pairs
from orchestrator.linkpred.data.read_options import ReadOptions
from orchestrator.linkpred.data.readers import headers
from orchestrator.linkpred.data.readers.cells import MISSING, value_of
from orchestrator.linkpred.data.readers.listing import Listing, at_line
from orchestrator.linkpred.data.readers.rows import Grid

_SAMPLE_ROWS = 200
_WIDER_THAN_ANY_LIST = 50
_STRAY_SHARE = 0.05
_TOTALS = ("total", "totals", "sum", "grand total")
_MARKS = {"": 0.0, "x": 1.0, "true": 1.0, "false": 0.0} | {it.lower(): 0.0 for it in MISSING}

Values = NDArray[np.float64]


@dataclass(frozen=True)
class Matrix:
    """It says where the labels and the numbers of a matrix stand in a grid."""

    grid: Grid
    rows_above: int
    column_labels: list[str]
    has_row_labels: bool
    width: int

    @classmethod
    def find(cls, grid: Grid, options: ReadOptions) -> Self | None:
        """Return the matrix in `grid`, or None if it is rather a list of links."""
        rows = [fields for _, fields in grid.top[:_SAMPLE_ROWS]]
        titles = next((place for place, row in enumerate(rows) if len(row) > 1), len(rows))
        if options.columns or len(rows := rows[titles:]) < 2 or max(map(len, rows)) < 3:
            return None
        top = rows[0]
        has_header = options.header
        if has_header is None:
            has_header = not top[0] or _are_labels(top[1:])
        body = rows[has_header:]
        if has_header and (headers.find_named_columns(top) or len(body) < 2):
            return None
        longest = max(map(len, body))
        lacks_corner = has_header and longest == len(top) + 1
        has_row_labels = lacks_corner or not top[0] or _are_labels([row[0] for row in body])
        labels = top[has_row_labels and not lacks_corner :] if has_header else []
        width = len(labels) or longest - has_row_labels
        matrix = cls(grid, titles + has_header, labels, has_row_labels, width)
        if width < 2 or longest - has_row_labels > width:
            return None
        values = np.array([matrix._values(row) for row in body])
        row_labels = [row[0] for row in body] if has_row_labels else []
        # A stray word is reported with its line later, and does not make a list of the matrix.
        is_matrix = np.isnan(values).mean() <= _STRAY_SHARE and matrix._is_plausible(
            np.nan_to_num(values), row_labels, top[0]
        )
        return matrix if is_matrix else None

    def read(self, options: ReadOptions) -> Listing:
        """Make a link of each cell that is not zero."""
        row_labels, ends, weights = self._cells()
        height, columns = len(row_labels), self.column_labels
        require(
            height > 2
            or self.width < 5
            or columns
            or self.has_row_labels
            or weights.max(initial=0) <= 1,
            "it has two long rows; if they hold sources and targets, save them as two columns",
        )
        if options.min_weight is None and len(np.unique(weights)) > 2:
            require(
                len(weights) < 0.9 * (height * self.width - min(height, self.width))
                and not (weights.min() < 0 and (weights % 1).any()),
                "this matrix has a value for nearly every pair, as one of correlations does; "
                "say with --min-weight which values are links",
            )
        rows = row_labels if self.has_row_labels else _numbers(height)
        for labels in (rows, columns):
            last = "".join(labels[-1:])
            require(last.lower() not in _TOTALS, f"{last!r} is no node; take the totals out")
            repeated = [label for label, count in Counter(labels).items() if count > 1]
            require(not repeated, f"the matrix has the label {repeated[:1]!s:.80} twice")
        shared = set(rows) & set(columns) if self.has_row_labels else set()
        is_named = not all(label.isdecimal() for label in shared)
        listing = Listing(rows, ends, notes=self.grid.notes, weights=weights, zero_is_absent=False)
        listing.has_values = bool((weights != 1).any())
        if options.bipartite:
            is_one_mode = False
        elif len(shared) > min(height, self.width) / 2 and (is_named or height == self.width):
            places = {label: n for n, label in enumerate(dict.fromkeys([*rows, *columns]))}
            ends[:, 1] = np.array([places[label] for label in columns])[ends[:, 1]]
            listing.ids, is_one_mode = list(places), True
            if odd := [label for label in places if label not in shared]:
                listing.notes.append(f"{odd[0]!r:.40} labels only a row or only a column")
        else:
            is_labelled = bool(columns) and self.has_row_labels
            is_one_mode = height == self.width and (not is_labelled or _is_undirected(ends))
            if is_one_mode and columns and not self.has_row_labels:
                listing.ids = columns
        kind = "adjacency" if is_one_mode else "incidence"
        listing.origin = f"read as an {kind} matrix of {height:,} x {self.width:,}"
        if is_one_mode:
            listing.directed = not _is_undirected(ends)
            if not listing.directed and (once := ends[:, 0] <= ends[:, 1]).sum() >= len(ends) / 2:
                listing.ends, listing.weights = ends[once], weights[once]
        else:
            listing.ids, listing.first_kind = [*rows, *(columns or _numbers(self.width))], height
            ends[:, 1] += height
        return listing

    def _cells(self) -> tuple[list[str], Pairs, Values]:
        labels, ends, weights = list[str](), [], []
        for line, fields in islice(self.grid, self.rows_above, None):
            if len(fields) - self.has_row_labels > self.width:
                raise at_line(line, f"this row of the matrix has more than {self.width} values")
            values = self._values(fields)
            if np.isnan(values).any():
                cell = fields[self.has_row_labels + int(np.isnan(values).argmax())]
                raise at_line(line, f"{cell!r:.80} in the matrix is not a number")
            columns = np.flatnonzero(values)
            ends.append(np.column_stack([np.full(len(columns), len(labels)), columns]))
            weights.append(values[columns])
            labels.append(fields[0])
        return labels, np.concatenate(ends), np.concatenate(weights)

    def _values(self, fields: list[str]) -> Values:
        cells, values = fields[self.has_row_labels :], np.zeros(self.width)
        meanings = {cell: _value(cell) for cell in set(cells)}
        values[: len(cells)] = [meanings[cell] for cell in cells]
        return values

    def _is_plausible(self, values: Values, row_labels: list[str], corner: str) -> bool:
        """A list of links has two columns of nodes, which are seldom 0 and are not just 0 and 1."""
        height, width = values.shape
        if len(set(row_labels)) < 0.9 * len(row_labels):
            return False
        has_names = any(np.isnan(value_of(label)) for label in row_labels)
        if width < 3:
            return has_names and bool(self.column_labels) and bool(np.isin(values, (0, 1)).all())
        if (
            width > _WIDER_THAN_ANY_LIST
            or (has_names and not corner)
            or (height == 2 and width > 4)
        ):
            return True
        if row_labels and set(row_labels) == set(self.column_labels):
            return True
        zeros = values == 0
        is_square = height == width > 3
        return bool(
            np.isin(values, (0, 1)).all()
            or (is_square and (zeros.diagonal().all() or np.allclose(values, values.T)))
            or (has_names and zeros.mean() >= 0.25)
            or (zeros.mean() >= 0.4 and height > 3 and zeros[:, :2].mean(axis=0).min() >= 0.25)
        )


def _value(cell: str) -> float:
    return _MARKS.get(cell.lower(), value_of(cell))


def _are_labels(cells: Sequence[str]) -> bool:
    """Tell whether they are words, or count up from 0 or 1."""
    values = list(map(_value, cells))
    counts_up = (
        len(values) > 2 and values[0] in (0, 1, 2) and all(b == a + 1 for a, b in pairwise(values))
    )
    return counts_up or bool(np.isnan(values).any())


def _numbers(count: int) -> list[str]:
    return [str(number) for number in range(1, count + 1)]


def _is_undirected(ends: Pairs) -> bool:
    """Tell whether the matrix is symmetric, or fills only one side of its diagonal."""
    u, v = ends.T
    is_triangle = (u < v).all() or (u > v).all()
    return bool(
        is_triangle or np.array_equal(np.unique(ends, axis=0), np.unique(ends[:, ::-1], axis=0))
    )
