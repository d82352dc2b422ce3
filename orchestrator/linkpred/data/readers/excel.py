"""Turns a sheet of an Excel workbook into text, which is then read as any table is."""

import csv
import io
import re
import warnings
from itertools import islice
from typing import Any

from orchestrator.common.errors import InputError, require
from orchestrator.linkpred.data.readers.unpacking import MOST_BYTES

DELIMITER = "\t"
_LINKS_SHEET = re.compile(r"edge|link", re.IGNORECASE)
_MOST_ROWS = 2**20


def sheet_as_text(content: bytes, name: str | None, notes: list[str]) -> str:
    """Return the named sheet, or else the only one that has a table or is named for links."""
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):  # They are about styles and extensions.
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheet = _choose(book.worksheets, name)
            notes.append(f"read the sheet {sheet.title!r}")
            return _as_text(sheet)
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its parsers raise.
        raise InputError(f"the workbook is damaged: {error!s:.120}") from None


def _choose(sheets: list[Any], name: str | None) -> Any:
    for sheet in sheets:
        sheet.reset_dimensions()  # Some programs state them wrongly.
    if name is not None:
        found = [sheet for sheet in sheets if sheet.title.lower() == name.lower()]
        titles = ", ".join(sheet.title for sheet in sheets)
        require(found, f"no sheet is named {name!r}; it has {titles:.300}")
        return found[0]
    used = list(filter(_has_a_table, sheets))
    require(used, "no sheet has two columns")
    likeliest = [sheet for sheet in used if _LINKS_SHEET.search(sheet.title)] or used
    flags = " or ".join(f"--sheet {sheet.title!r}" for sheet in likeliest)
    require(len(likeliest) == 1, f"the workbook has several sheets; give {flags:.300}")
    return likeliest[0]


def _has_a_table(sheet: Any) -> bool:
    rows = sheet.iter_rows(max_row=100, values_only=True)
    return any(len(row) - row.count(None) > 1 for row in rows)


def _as_text(sheet: Any) -> str:
    text, margin = io.StringIO(), None
    writer = csv.writer(text, delimiter=DELIMITER, lineterminator="\n")
    for row in islice(sheet.iter_rows(values_only=True), _MOST_ROWS):
        writer.writerow(map(_cell, row))
        require(text.tell() <= MOST_BYTES, f"the sheet is larger than {MOST_BYTES >> 20} MiB")
        start = next((place for place, cell in enumerate(row) if cell is not None), None)
        if start is not None:
            margin = start if margin is None else min(margin, start)
    return re.sub(rf"(?m)^\t{{{margin or 0}}}", "", text.getvalue())


def _cell(value: object) -> object:
    return int(value) if isinstance(value, float) and value.is_integer() else value
