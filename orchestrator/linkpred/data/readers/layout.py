"""Tells the titles and the header of a table from its body."""

from collections import Counter
from collections.abc import Container

from orchestrator.linkpred.data.read_options import WHITESPACE, ReadOptions
from orchestrator.linkpred.data.readers import headers
from orchestrator.linkpred.data.readers.cells import is_number
from orchestrator.linkpred.data.readers.columns import columns_of
from orchestrator.linkpred.data.readers.rows import Grid

_SAMPLE_ROWS = 2000
_MOST_TITLE_ROWS = 10
_MOST_UNIT_ROWS = 2


class Layout:
    """It finds the header, and how many rows lie above the body. `known` labels are no header."""

    def __init__(self, grid: Grid, options: ReadOptions, known: Container[object] = ()) -> None:
        self.notes = grid.notes
        self._grid, self._options, self._known = grid, options, known
        self._sample = grid.top[:_SAMPLE_ROWS]
        self._uses = Counter(field for _, fields in self._sample for field in fields)
        widths = Counter(len(fields) for _, fields in reversed(self._sample))
        self.width = max(widths, key=widths.__getitem__, default=2)
        self._skip_titles()
        self.header = self._take_header()
        if self.header:
            self._skip_units()
        self.rows_above = min(len(grid.top), _SAMPLE_ROWS) - len(self._sample)
        if self._starts_with_row_names():
            self.header = ["", *self.header]

    def _skip_titles(self) -> None:
        top = [fields for _, fields in self._sample[:_MOST_TITLE_ROWS]]
        count = next((place for place, row in enumerate(top) if self._names_columns(row)), None)
        if count is None or any(map(self._has_nodes, top[:count])):
            count = next((place for place, row in enumerate(top) if not self._is_title(row)), 0)
        while self._is_above_a_header(count):
            count += 1
        if count:
            self.notes.append(f"skipped the title above line {self._sample[count][0]}")
            del self._sample[:count]

    def _is_above_a_header(self, place: int) -> bool:
        """Tell whether this row and the next are words, in a file whose links are all numbers."""
        rows = [fields for _, fields in self._sample[place : place + 100]]
        is_named = rows and headers.find_named_columns(rows[0]) and self._names_columns(rows[0])
        if is_named and self._unit_rows(rows[1:]):
            return False  # It is the header itself, above a row of units.
        rows = [row[:2] for row in rows]
        words = sum(not any(map(is_number, row)) for row in rows)
        numbers = [all(map(is_number, row)) for row in rows[words:]]
        return 1 < words < min(len(numbers), _MOST_TITLE_ROWS) and all(numbers)

    def _names_columns(self, fields: list[str]) -> bool:
        if len(fields) < 2 or (self._grid.delimiter == WHITESPACE and len(fields) > self.width):
            return False
        is_named = headers.find_named_columns(fields) is not None
        return is_named or (headers.has_column_words(fields) and not self._has_nodes(fields))

    def _is_title(self, fields: list[str]) -> bool:
        if len(fields) == 1:
            return True
        is_prose = self._grid.delimiter == WHITESPACE and len(fields) != self.width
        return is_prose and not (
            self._has_nodes(fields)
            or all(map(is_number, fields))
            or (len(fields) < self.width and headers.has_column_words(fields))
        )

    def _has_nodes(self, fields: list[str]) -> bool:
        """Tell whether the row starts with labels that are met elsewhere too."""
        return len(fields) > 1 and any(
            label and (self._uses[label] > fields.count(label) or label in self._known)
            for label in fields[:2]
        )

    def _take_header(self) -> list[str]:
        options = self._options
        if not self._sample or options.header is False:
            return []
        line, fields = self._sample[0]
        if self._reads_as_header(fields):
            if not (options.header or options.columns or headers.has_column_words(fields)):
                self.notes.append(f"line {line} was read as a header (see --header)")
        elif self._comment_is_header():
            return self._grid.comment
        elif not options.header and all(name.isdecimal() for name in options.column_names):
            return []
        return self._sample.pop(0)[1]

    def _skip_units(self) -> None:
        for _ in range(self._unit_rows([fields for _, fields in self._sample])):
            line, _fields = self._sample.pop(0)
            self.notes.append(f"left out line {line}, which describes the columns")

    def _unit_rows(self, rows: list[list[str]]) -> int:
        """Count the rows of units or types with which `rows` start."""
        for count in range(_MOST_UNIT_ROWS, 0, -1):
            top, body = rows[:count], rows[count:]
            is_known = any(cell in self._known for row in top for cell in row)
            if body and not is_known and all(headers.reads_as_units(row, body) for row in top):
                return count
        return 0

    def _reads_as_header(self, fields: list[str]) -> bool:
        body = [row for _, row in self._sample[1:] if row != fields]
        del body[: self._unit_rows(body)]
        recurs = any(row[:2].count(label) for row in body for label in fields[:2] if label)
        is_link = recurs or all(label in self._known for label in fields[:2])
        # pandas and R leave their row numbers without a name. A link may have lost its source.
        lacks_a_name = not fields[0] and not headers.find_named_columns(self._grid.comment)
        return len(fields) > 1 and (
            {"source", "target"} <= {field.lower() for field in fields}
            or (lacks_a_name and len(fields) > 2)
            or (not is_link and headers.reads_as_header(fields, body))
        )

    def _comment_is_header(self) -> bool:
        """BioGRID, STRING and SNAP put their header behind a `#`."""
        names, has_blanks = self._grid.comment, self._grid.delimiter == WHITESPACE
        if len(names) < max(self.width, 2) or (has_blanks and len(names) > self.width):
            return False
        asked = {name.lower() for name in self._options.column_names if not name.isdecimal()}
        return bool(
            headers.has_column_words(names)
            or headers.find_twin_columns(names)
            or (asked and asked <= {name.lower() for name in names})
            or (len(names) == self.width > 2 and not has_blanks and not any(map(is_number, names)))
        )

    def _starts_with_row_names(self) -> bool:
        """R writes a name before each row, and nothing above those in the header."""
        if len(self._sample) < 3 or not 2 < self.width == len(self.header) + 1:
            return False
        first, second, third = columns_of([], [row[:3] for _, row in self._sample])
        if len(first.counts) < len(first.cells) or third.is_measure:
            return False
        return first.is_counter or second.overlap(third) > first.overlap(second)
