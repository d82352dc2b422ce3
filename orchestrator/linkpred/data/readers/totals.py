"""Leaves out the rows that sum up a table, which spreadsheets and databases put below it."""

import re
from collections import Counter
from collections.abc import Container, Iterable, Iterator

_WORDS = ("total", "totals", "subtotal", "sum", "summe", "gesamt", "average", "mean")
TOTAL_WORDS = frozenset(form for it in _WORDS for form in (it, it.title(), it.upper()))
"""Each can also be a node's name."""

_CAPTION = rf"(grand )?({'|'.join(_WORDS)})( links| edges| rows| weight)?:? +"
_TOTAL = re.compile(
    rf" *({_CAPTION}){{1,3}}(?=\D*\d)([\W\d]|nan|na)*+|\([\d,]+ (rows|links|edges)\)", re.IGNORECASE
)


def without_totals(
    rows: Iterable[tuple[int, list[str]]], known: Container[object], notes: list[str]
) -> Iterator[tuple[int, list[str]]]:
    """Yield all but the last rows that look like `Total,,309`, and say so in `notes`.

    Such a row stays if its first word is a `known` node, or a node of another row.
    """
    waiting, uses = list[tuple[int, list[str]]](), Counter[str]()
    for row in rows:
        fields = row[1]
        if not TOTAL_WORDS.isdisjoint(fields):
            uses.update(set(fields[:2]))
        if _TOTAL.fullmatch(" ".join(fields)):
            waiting.append(row)
            continue
        if waiting:
            yield from waiting
            waiting.clear()
        yield row
    for line, fields in waiting:
        if fields[0] in TOTAL_WORDS and (uses[fields[0]] > 1 or fields[0] in known):
            yield line, fields
        else:
            notes.append(f"left out line {line}, which sums up the table")
