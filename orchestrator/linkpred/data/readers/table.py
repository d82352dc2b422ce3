"""Edge lists and CSV as people save them; SNAP's and KONECT's files are such lists too."""

import re
import shlex
from array import array
from collections.abc import Container, Iterable, Iterator
from itertools import islice

from orchestrator.common.errors import InputError, require
from orchestrator.linkpred.data.read_options import WHITESPACE, ReadOptions
from orchestrator.linkpred.data.readers import headers
from orchestrator.linkpred.data.readers.cells import is_number, value_of
from orchestrator.linkpred.data.readers.columns import (
    Column,
    Reading,
    columns_of,
    find_readings,
    find_weights,
    suggested,
)
from orchestrator.linkpred.data.readers.layout import Layout
from orchestrator.linkpred.data.readers.listing import at_line
from orchestrator.linkpred.data.readers.rows import Grid, Row

_CYTOSCAPE_NAME = re.compile(r"(.+?)\s\([^()]+\)\s(.+)")
_WEIGHT_ATTRIBUTE = re.compile(r"['\"]weight['\"]: (?:np\.\w+\()?([^,})]+)")
_FEW_ROWS = 100
_SHOWN_ROWS, _SHOWN_READINGS = 4, 6


class Table:
    """It yields the two nodes of each row. If labels are `known`, their columns are the nodes'."""

    def __init__(self, grid: Grid, options: ReadOptions, known: Container[object] = ()) -> None:
        layout = Layout(grid, options, known)
        self.header, self.notes, self.has_values = layout.header, layout.notes, False
        self._grid, self._options, self._rows_above = grid, options, layout.rows_above
        self._width = max(layout.width, len(self.header))
        body = grid.top[layout.rows_above :]
        self.first_line, self.first_row = body[0] if body else (0, [])
        if self._width == 2:
            body = body[:_FEW_ROWS]  # There are no columns to choose between.
        cut = _before_remarks if grid.delimiter == WHITESPACE else list
        rows = [cut(row)[: self._width] for _, row in body if row != self.header]
        self._columns = columns_of(self.header, rows)
        self._refuse_labels_with_blanks(body)
        chosen = self._chosen_places()
        self._places = chosen[:2] or [column.place for column in self._node_columns(known)]
        self._weight_place = chosen[2] if len(chosen) > 2 else self._find_weight_place()
        self.weights = array("d")
        """It gains each row's weight as the row is yielded, if the table has weights."""

    @property
    def origin(self) -> str:
        """Say which columns are read, for the summary."""
        nodes = " and ".join(map(self._title, dict.fromkeys(self._places)))
        is_used = self._weight_place is not None and self._options.min_weight is not None
        weights = f", weights from {self._title(self._weight_place or 0)}" * is_used
        return f"nodes from column{'s' * (len(set(self._places)) > 1)} {nodes}{weights}"

    @property
    def names_its_weights(self) -> bool:
        place = self._weight_place
        is_named = place is not None and place < len(self.header)
        return is_named and headers.names_a_weight(self.header[place or 0])

    def __iter__(self) -> Iterator[tuple[int, str, str]]:
        """Yield each row's line, source and target."""
        (first, second), weight = self._places, self._weight_place
        needed = max(self._places) + 1
        for line, fields in islice(self._grid, self._rows_above, None):
            if fields == self.header:  # Files that were joined repeat it.
                continue
            if len(fields) < needed or not (source := fields[first]) or not fields[second]:
                raise at_line(line, f"a link needs two nodes, but the row is {self._shown(fields)}")
            if len(fields) > 2:
                self.has_values = True
                if len(fields) > self._width and not self._options.columns:
                    self._check_long_row(line, fields)
            if weight is not None:
                self.weights.append(_weight_in(fields, weight))
            if first != second:
                yield line, source, fields[second]
            elif name := _CYTOSCAPE_NAME.fullmatch(source):
                yield line, name[1], name[2]
            else:
                raise at_line(line, f"{source!r:.100} is not of the form 'A (interaction) B'")

    def _refuse_labels_with_blanks(self, rows: Iterable[Row]) -> None:
        """networkx writes two labels and then a dictionary, and does not quote the labels."""
        for line, fields in rows if self._grid.delimiter == WHITESPACE else ():
            plain = len(_before_remarks(fields))
            if (
                2 < plain < len(fields)
                and fields[plain].startswith("{")
                and not self._options.columns
            ):
                raise at_line(
                    line,
                    f"labels hold blanks, so it is unclear where one ends: {self._shown(fields)}. "
                    "Save the list with another delimiter, such as a tab",
                )

    def _chosen_places(self) -> list[int]:
        names = [name.lower() for name in self.header]
        places = []
        for name in self._options.column_names:
            if name.isdecimal() and len(name) < 9 and int(name) > 0:
                places.append(int(name) - 1)
            else:
                found = ", ".join(self.header) or "none"
                plain = name.lower() if name.lower() in names else name.lower().lstrip("#")
                require(plain in names, f"no column is named {name!r}; it has {found:.600}")
                places.append(names.index(plain))
        require(len(set(places)) == len(places), "columns must name different columns")
        return places

    def _node_columns(self, known: Container[object]) -> Reading:
        columns = self._columns
        if known:
            nodes = [it for it in columns if it.counts and all(n in known for n in it.counts)]
            usual = suggested(columns)
            return suggested(nodes) if len(nodes) > 1 and set(usual) - set(nodes) else usual
        names = [name.lower() for name in self.header]
        if "interaction" in names and not headers.find_named_columns(names):
            for it in columns:  # Cytoscape's table of edges has both nodes in one column.
                if it.name.lower() == "name" and any(map(_CYTOSCAPE_NAME.fullmatch, it.cells)):
                    return it, it
        readings = find_readings(columns)
        if len(readings) != 1:
            raise self._ask_for_columns(readings)
        return readings[0]

    def _ask_for_columns(self, readings: list[Reading]) -> InputError:
        rows = [self._grid.delimiter.join(row)[:200] for _, row in self._grid.top[:_SHOWN_ROWS]]
        cause = "more than one pair of columns" if readings else "no two columns"
        flags = [
            f"--columns {shlex.quote(f'{self._key(a)},{self._key(b)}')}"
            f"  for links such as {a.cells[0]!r:.40} - {b.cells[0]!r:.40}"
            for a, b in readings[:_SHOWN_READINGS]
        ]
        advice = "\n  ".join(["Choose one:", *flags]) if flags else "Name them with --columns A,B."
        start = "\n  ".join([f"{cause} could be the nodes. The file starts:", *rows])
        return InputError(f"{start}\n{advice}")

    def _find_weight_place(self) -> int | None:
        found = find_weights(self._columns, self._places)
        if self._options.min_weight is not None:
            flags = " or ".join(
                f"--columns {self._places[0] + 1},{self._places[1] + 1},{it.place + 1} "
                f"for {self._title(it.place)}"
                for it in found[:_SHOWN_READINGS]
            )
            require(len(found) < 2, f"several columns could be the weights; give {flags}")
            if not found and _before_remarks(self.first_row) != self.first_row:
                return 2
        return found[0].place if len(found) == 1 else None

    def _check_long_row(self, line: int, fields: list[str]) -> None:
        """One more number may be a weight. Anything else may be half a label, or more nodes."""
        plain = _before_remarks(fields)
        is_weight = len(plain) == self._width + 1 and all(map(is_number, plain[2:]))
        if len(plain) > self._width and not is_weight:
            raise at_line(
                line,
                f"{len(fields)} fields where other rows have {self._width}: {self._shown(fields)}. "
                "Put one link on each line, and quote labels that hold the delimiter. If the "
                "further fields are not nodes, give --columns; if it is SIF, end its name in .sif",
            )

    def _key(self, column: Column) -> str:
        name = column.name
        is_usable = name and "," not in name and not name.isdecimal()
        return name if is_usable and self.header.count(name) == 1 else str(column.place + 1)

    def _title(self, place: int) -> str:
        name = self.header[place] if place < len(self.header) else ""
        return f"{name!r:.60}" if name else str(place + 1)

    def _shown(self, fields: list[str]) -> str:
        return f"{self._grid.delimiter.join(fields)!r:.100}"


def _before_remarks(fields: list[str]) -> list[str]:
    """Cut off a comment, or the dictionary of attributes that networkx writes."""
    for place, field in enumerate(fields[2:], start=2):
        if field.startswith("{") or field == "#" or (place == 2 and field.startswith("#")):
            return fields[:place]
    return fields


def _weight_in(fields: list[str], place: int) -> float:
    cell = fields[place] if place < len(fields) else ""
    if cell.startswith("{") and (found := _WEIGHT_ATTRIBUTE.search(" ".join(fields[place:]))):
        cell = found[1]
    return value_of(cell)
