"""Cuts delimited text into rows, working out the delimiter and which lines are comments."""

import csv
import re
from collections.abc import Container, Iterable, Iterator
from itertools import chain, islice

from orchestrator.linkpred.data.read_options import WHITESPACE
from orchestrator.linkpred.data.readers.cells import SPREADSHEET_ERRORS
from orchestrator.linkpred.data.readers.headers import find_named_columns
from orchestrator.linkpred.data.readers.listing import INTEGER, at_line
from orchestrator.linkpred.data.readers.totals import without_totals

Row = tuple[int, list[str]]
"""A line's number, and its fields without surrounding blanks or empty ones at the end."""

_DELIMITERS = ("\t", ";", "|", ",", WHITESPACE)
"""The rarer a character is inside labels, the earlier it comes."""
_SAMPLE_LINES = 500
_LONGEST_LINE = 100_000
_MARKERS = ("#", "%")
_ERRORS = tuple(SPREADSHEET_ERRORS)
_PLAIN_COMMENT = re.compile(r"//\s|[#%]([\s#%!=*-]|$|\w+:)")
_EXCEL_HINT = re.compile(r'"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)
_QUOTED_OR_ATTRIBUTES = re.compile(r'"[^"]*"|\s\{.*|\s#\s.*')
_TUPLES = re.compile(r"^(\([^()\n\"]*\))[ \t](\([^()\n\"]*\))", re.MULTILINE)
"""networkx writes the nodes of a grid like this."""
_LEADING_COMMENTS = re.compile(r"(?:[ \t]*(?:[#%]+([^\n]*))?\n){0,1000}")
_TOP_CELLS = 400_000
_DECIMAL_COMMA = re.compile(r"[^\s,]+ +[^\s,]+( +-?\d+(,\d+)?)+")


class Grid:
    """It holds the rows of a text, to be iterated once. The first ones can be looked at before."""

    def __init__(self, text: str, delimiter: str | None, known: Container[object] = ()) -> None:
        self.notes: list[str] = []
        """They say what was left out, and are complete once the rows have been iterated."""
        self.delimiter, rows = split_rows(text, delimiter)
        self._later = without_totals(rows, known, self.notes)
        self.top: list[Row] = []
        cells = 0
        for row in self._later:
            self.top.append(row)
            if (cells := cells + len(row[1])) > _TOP_CELLS:
                break
        comments = _LEADING_COMMENTS.match(text)
        is_skipped = comments and self.top and self.top[0][0] > comments[0].count("\n")
        last = comments[1] if comments and is_skipped else None
        self.comment = _rough_fields(last, self.delimiter) if last else []
        """These are the fields of the last comment above the first row."""

    def __iter__(self) -> Iterator[Row]:
        return chain(self.top, self._later)


def split_rows(text: str, delimiter: str | None) -> tuple[str, Iterator[Row]]:
    """Return the delimiter, and the rows that are neither blank nor comments."""
    if hint := _EXCEL_HINT.match(text):
        delimiter, text = delimiter or hint[1], text[hint.end() - 1 :]
    if not delimiter and _TUPLES.match(text[:_LONGEST_LINE].lstrip()):
        delimiter, text = WHITESPACE, _TUPLES.sub(r'"\1" "\2"', text)
    lines = (line.strip() for line in _lines(text))
    content = (line for line in lines if line and not _PLAIN_COMMENT.match(line))
    sample = list(islice(content, _SAMPLE_LINES))
    delimiter = delimiter or _find_delimiter(sample)
    marked_labels = _labels_have_markers(sample, delimiter)
    return delimiter, _rows(_without_comments(_lines(text), marked_labels), delimiter)


def _lines(text: str) -> Iterator[str]:
    start = number = 0
    while start < len(text):
        # A block at a time: all lines at once would take ten times the memory of the text.
        end = text.find("\n", start + _LONGEST_LINE)
        block = text[start : end if end >= 0 else None].split("\n")
        number += len(block)
        if len(block[-1]) > _LONGEST_LINE:
            raise at_line(number, f"it is longer than {_LONGEST_LINE:,} characters")
        yield from block
        start = end + 1 if end >= 0 else len(text)


def _find_delimiter(sample: list[str]) -> str:
    sample = [line for line in sample if not line.startswith(_MARKERS)] or sample
    for line in sample[:10]:
        for delimiter in _DELIMITERS[:-1]:
            if find_named_columns(_rough_fields(line, delimiter)):
                return delimiter
    bare = [_QUOTED_OR_ATTRIBUTES.sub("_", line) for line in sample]
    most = len(sample) / 2
    for delimiter in _DELIMITERS:
        if sum(_starts_with_two_integers(_rough_fields(line, delimiter)) for line in sample) > most:
            return delimiter
    if all(map(_DECIMAL_COMMA.fullmatch, bare)):
        return WHITESPACE
    counts = {mark: sum(mark in line for line in bare) for mark in _DELIMITERS[:-1]}
    enough = max(most, 0.9 * max(counts.values()))
    return next((mark for mark, count in counts.items() if count >= enough), WHITESPACE)


def _labels_have_markers(sample: list[str], delimiter: str) -> bool:
    """Whether `#python,#java` is a link between hashtags, and not a comment."""
    rows = [_rough_fields(line, delimiter) for line in sample]
    rows = [row for row in rows if len(row) > 1]
    start = next((at for at, row in enumerate(rows) if not row[0].startswith(_MARKERS)), 0)
    above, later = (
        [it for it in part if not find_named_columns(it)] for part in (rows[:start], rows[start:])
    )
    plain = [row for row in later if not row[0].startswith(_MARKERS)]
    if plain and all(map(_starts_with_two_integers, plain)):
        return False
    if not plain or any(row[1].startswith(_MARKERS) for row in above + later):
        return True
    labels = {field for row in plain for field in row}
    marked = [row for row in above if row[1] in labels and row[0][1:] not in labels]
    marked += [row for row in later if row[0].startswith(_MARKERS)]
    return any(len(row) == len(plain[-1]) for row in marked)


def _starts_with_two_integers(fields: list[str]) -> bool:
    return len(fields) > 1 and all(map(INTEGER.fullmatch, fields[:2]))


def _rough_fields(line: str, delimiter: str) -> list[str]:
    return [
        field.strip(' "') for field in line.split(None if delimiter == WHITESPACE else delimiter)
    ]


def _without_comments(lines: Iterable[str], marked_labels: bool) -> Iterator[str]:
    for line in lines:
        start = line.lstrip(" ")
        is_comment = start.startswith(("#", "%", "// ")) and (
            _PLAIN_COMMENT.match(start) or not (marked_labels or start.startswith(_ERRORS))
        )
        yield "" if is_comment else line


def _rows(lines: Iterator[str], delimiter: str) -> Iterator[Row]:
    number = 0
    for line in lines:
        number += 1
        if '"' in line:
            fields, length = _quoted_fields(number, line, lines, delimiter)
        elif delimiter == WHITESPACE:
            fields, length = line.split(), 1
        else:
            fields, length = [field.strip() for field in line.split(delimiter)], 1
        while fields and not fields[-1]:
            fields.pop()
        if fields:
            yield number, fields
        number += length - 1


def _quoted_fields(
    number: int, line: str, later: Iterator[str], delimiter: str
) -> tuple[list[str], int]:
    """The fields of a row with quotes, and how many lines it takes."""
    if delimiter == WHITESPACE:
        line = line.partition(" {")[0].replace("\t", " ").strip()
    else:
        line = re.sub(rf'(?<=[^"])" +(?={re.escape(delimiter)}|$)', '"', line)

    def source() -> Iterator[str]:
        yield f"{line}\n"
        for following in later:  # Not `yield from`, which would close `later` along with this.
            yield f"{following}\n"

    reader = csv.reader(source(), delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        return [field.strip() for field in next(reader)], reader.line_num
    except csv.Error:
        if delimiter == "\t" and reader.line_num == 1 and line.count('"') % 2 == 0:
            return [field.strip() for field in line.split("\t")], 1  # Plain TSV has no quoting.
        raise at_line(number, "a quote is not closed where its field ends") from None
