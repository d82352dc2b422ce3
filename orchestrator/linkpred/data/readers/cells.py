"""Tells what one cell of a table holds."""

import math
import re

MISSING = frozenset(
    ["NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NULL", "null", "None", "\\N", "-", "?"]
)
"""These are how programs write that there is no value. Each can also be a node's name."""
SPREADSHEET_ERRORS = frozenset(["#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!"])

_NUMBER = re.compile(r"[+-]?\.?\d[\d.,:/ TZeE+-]*")


def is_number(cell: str) -> bool:
    """Tell whether it is a number, a date or a time, however written."""
    return _NUMBER.fullmatch(cell) is not None


def value_of(cell: object) -> float:
    """Return the number in a cell, which may have a decimal comma, or NaN if there is none."""
    try:
        return float(str(cell).replace(",", "."))
    except ValueError:
        return math.nan
