"""Edge lists and CSV as people save them; SNAP's and KONECT's files are such lists too."""

import csv
import re
import unicodedata
from collections import Counter
from collections.abc import Container, Iterable, Iterator
from itertools import chain, islice

import numpy as np

from orchestrator.common.errors import InputError, require
from orchestrator.linkpred.data.readers import headers
from orchestrator.linkpred.data.readers.listing import Listing, at_line, listing_of
from orchestrator.linkpred.data.readers.options import WHITESPACE, ReadOptions
from orchestrator.linkpred.data.readers.rows import split_rows

_SAMPLE_ROWS = 2000
_MOST_TITLE_ROWS = 10
_KONECT_KIND = re.compile(r"\s*% *(sym|asym|bip)\b")
_SNAP_DIRECTED = re.compile(r"\s*# *Directed\b")


class Table:
    """The two columns of a delimited text that hold nodes. Labels in `known` are never headers."""

    def __init__(self, text: str, options: ReadOptions, known: Container[object] = ()) -> None:
        self.notes: list[str] = []
        self.has_values = False
        self._options, self._known = options, known
        self._delimiter, self._later = split_rows(text, options.separator)
        self._sample = list(islice(self._later, _SAMPLE_ROWS))
        self._uses = Counter(field for _, fields in self._sample for field in fields)
        widths = Counter(len(fields) for _, fields in reversed(self._sample))
        self._width = max(widths, key=widths.__getitem__, default=2)
        self._skip_titles()
        self.header = self._take_header()
        self.first_line = self._sample[0][0] if self._sample else 0
        self._columns = self._chosen_columns() if options.columns else self._likely_columns()
        if not options.columns:
            self._refuse_a_matrix()

    def __iter__(self) -> Iterator[tuple[int, str, str]]:
        """Each row's line, source and target."""
        first, second = self._columns
        needed = max(self._columns) + 1
        usual = max(self._width, len(self.header))
        for line, fields in chain(self._sample, self._later):
            if len(fields) < needed or not (source := fields[first]) or not fields[second]:
                raise at_line(line, f"a link needs two nodes, but the row is {self._shown(fields)}")
            if len(fields) > 2:
                self.has_values = True
                if len(fields) > usual and not self._options.columns:
                    self._check_long_row(line, fields, usual)
            if fields != self.header:  # Files that were joined repeat it.
                yield line, source, fields[second]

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
        """Whether this row and the next are words, in a file whose links are all numbers."""
        rows = [fields[:2] for _, fields in self._sample[place : place + 100]]
        words = sum(not any(map(headers.is_number, row)) for row in rows)
        numbers = [all(map(headers.is_number, row)) for row in rows[words:]]
        return 1 < words < min(len(numbers), _MOST_TITLE_ROWS) and all(numbers)

    def _names_columns(self, fields: list[str]) -> bool:
        if len(fields) < 2 or (self._delimiter == WHITESPACE and len(fields) > self._width):
            return False
        is_named = headers.find_named_columns(fields) is not None
        return is_named or (headers.has_column_words(fields) and not self._has_nodes(fields))

    def _is_title(self, fields: list[str]) -> bool:
        if len(fields) == 1:
            return True
        is_prose = self._delimiter == WHITESPACE and len(fields) != self._width
        return is_prose and not (
            self._has_nodes(fields)
            or all(map(headers.is_number, fields))
            or (len(fields) < self._width and headers.has_column_words(fields))
        )

    def _has_nodes(self, fields: list[str]) -> bool:
        """Whether the row starts with labels that are met elsewhere too."""
        return len(fields) > 1 and any(
            label and (self._uses[label] > fields.count(label) or label in self._known)
            for label in fields[:2]
        )

    def _take_header(self) -> list[str]:
        if not self._sample:
            return []
        fields, body = self._sample[0][1], [row for _, row in self._sample[1:]]
        is_header = self._options.header
        if is_header is None:
            body = [row for row in body if row != fields]
            recurs = any(row[:2].count(label) for row in body for label in fields[:2] if label)
            is_link = recurs or all(label in self._known for label in fields[:2])
            is_header = len(fields) > 1 and (
                not all(name.isdecimal() for name in self._options.column_names)
                or {"source", "target"} <= {field.lower() for field in fields}
                or (not fields[0] and len(fields) > 2)  # Above the row numbers of pandas or R.
                or (not is_link and headers.reads_as_header(fields, body))
            )
            if is_header and not self._options.columns and not headers.has_column_words(fields):
                self.notes.append(f"line {self._sample[0][0]} was read as a header (see --header)")
        return self._sample.pop(0)[1] if is_header else []

    def _chosen_columns(self) -> tuple[int, int]:
        names = [name.lower() for name in self.header]
        places = []
        for name in self._options.column_names:
            if name.isdecimal() and len(name) < 9 and int(name) > 0:
                places.append(int(name) - 1)
            else:
                found = ", ".join(self.header) or "none"
                require(name.lower() in names, f"no column is named {name!r}; it has {found:.200}")
                places.append(names.index(name.lower()))
        return places[0], places[1]

    def _likely_columns(self) -> tuple[int, int]:
        counts_rows = len(self._sample) > 2 and all(
            fields[0] == str(number) for number, (_, fields) in enumerate(self._sample, start=1)
        )
        if self.header and counts_rows and self._width == len(self.header) + 1:
            self.header.insert(0, "")  # R leaves out the name of its row numbers.
        named = headers.find_named_columns(self.header) or headers.find_twin_columns(self.header)
        if named:
            return named
        first = int(self.header[:1] == [""])
        if len(self.header) > first + 2:
            source, target = self.header[first : first + 2]
            self.notes.append(f"took {source!r:.40} and {target!r:.40} as nodes (see --columns)")
        return first, first + 1

    def _refuse_a_matrix(self) -> None:
        cells = [cell for _, fields in self._sample for cell in fields[1:]]
        is_square = self._width > 3 and abs(min(self._width, _SAMPLE_ROWS) - len(self._sample)) <= 1
        zeros = sum(cell in ("0", "0.0", "0.000000000000000000e+00") for cell in cells)
        if is_square and zeros >= len(self._sample) - 1 and all(map(headers.is_number, cells)):
            raise at_line(
                self.first_line,
                "this looks like an adjacency matrix; save one link on each line, or use "
                "Matrix Market (if it is a list of links, give --columns 1,2)",
            )

    def _check_long_row(self, line: int, fields: list[str], usual: int) -> None:
        """One more number may be a weight. Anything else may be half a label, or more nodes."""
        is_remark = any(field.startswith(("{", "#")) for field in fields[2 : usual + 1])
        is_weight = len(fields) == usual + 1 and all(map(headers.is_number, fields[2:]))
        if not is_remark and not is_weight:
            raise at_line(
                line,
                f"{len(fields)} fields where other rows have {usual}: {self._shown(fields)}. Put "
                "one link on each line and quote labels that hold the delimiter, or give --columns",
            )

    def _shown(self, fields: list[str]) -> str:
        return f"{self._delimiter.join(fields)!r:.100}"


def read_table(text: str, options: ReadOptions) -> Listing:
    konect = _KONECT_KIND.match(text)
    kind = konect and konect[1]
    table = Table(text, options)
    listing = listing_of((row[1:] for row in table), two_mode=options.bipartite or kind == "bip")
    listing.directed = kind == "asym" or _SNAP_DIRECTED.match(text) is not None
    listing.has_values, listing.notes = table.has_values, table.notes
    if options.header is None and not table.header and _starts_with_a_stray(listing):
        listing.notes.append(f"line {table.first_line} was read as a link (see --header)")
    if twins := _lookalikes(listing.ids[: listing.first_kind]):
        listing.notes.append("{!r:.40} and {!r:.40} are different nodes".format(*twins))
    return listing


def read_netzschleuder(edges: str, nodes: str, options: ReadOptions) -> Listing:
    """A list of links, beside a list of nodes that adds their names and those without links."""
    listing = read_table(edges, options)
    if not re.match(r"# *index\b", nodes):
        return listing
    reader = csv.reader(nodes.split("\n"), escapechar="\\")
    try:
        columns = [name.strip() for name in next(reader)]
        place = next((columns.index(name) for name in ("name", "label") if name in columns), 0)
        labels = {row[0]: row[place] for row in reader if row}
        places = {id_: number for number, id_ in enumerate(labels)}
        renumbered = np.array([places[str(id_)] for id_ in listing.ids], dtype=np.int64)
    except (csv.Error, IndexError):
        raise InputError(f"line {reader.line_num} of nodes.csv is not a row of it") from None
    except KeyError as error:
        raise InputError(
            f"edges.csv names the node {error!s:.80}, but nodes.csv does not"
        ) from None
    listing.ids, listing.labels = list(labels), list(labels.values()) if place else []
    listing.ends, listing.first_kind = renumbered[listing.ends], None
    return listing


def _lookalikes(labels: Iterable[object]) -> tuple[str, str] | None:
    """Two labels that differ only as typing, or a spreadsheet, makes one label differ."""
    seen: dict[str, str] = {}
    for label in map(str, labels):
        plain = unicodedata.normalize("NFKC", label).casefold().removesuffix(".0")
        if seen.setdefault(plain, label) != label:
            return seen[plain], label
    return None


def _starts_with_a_stray(listing: Listing) -> bool:
    """Whether the first row has words and touches nothing else, as a header would."""
    if len(listing.ends) < 2 or np.isin(listing.ends[1:], listing.ends[0]).any():
        return False
    return not all(headers.is_number(str(listing.ids[node])) for node in listing.ends[0])
