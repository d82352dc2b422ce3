"""Makes links of a table's rows, leaving out those that are no links."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import filterfalse, islice

import numpy as np
from numpy.typing import NDArray

from orchestrator.linkpred.data.read_options import ReadOptions
from orchestrator.linkpred.data.readers.cells import MISSING, SPREADSHEET_ERRORS, is_number
from orchestrator.linkpred.data.readers.listing import INTEGER, Listing, counted, listing_of
from orchestrator.linkpred.data.readers.rows import Grid
from orchestrator.linkpred.data.readers.table import Table
from orchestrator.linkpred.data.readers.totals import TOTAL_WORDS

_KONECT_KIND = re.compile(r"\s*% *(sym|asym|bip)\b")
_SNAP_DIRECTED = re.compile(r"\s*# *Directed\b")
_EXPONENT = re.compile(r"\d(\.\d+)?e\+\d\d")
_NO_VALUE = MISSING | SPREADSHEET_ERRORS
_MANY_NUMBERS = 10


def read_edge_list(text: str, grid: Grid, options: ReadOptions) -> Listing:
    """Read a text with a link in each row."""
    konect = _KONECT_KIND.match(text)
    kind = konect and konect[1]
    if konect and not options.columns:
        options = replace(options, columns="1,2" if options.min_weight is None else "1,2,3")
    table = Table(grid, options)
    two_mode = options.bipartite or kind == "bip"
    listing = listing_of((row[1:] for row in table), two_mode=two_mode)
    listing.directed = kind == "asym" or _SNAP_DIRECTED.match(text) is not None
    listing.has_values, listing.notes = table.has_values, table.notes
    listing.origin, listing.weights = table.origin, table.weights
    if options.header is None and not table.header:
        if _starts_with_counts(listing, table.first_row):
            _leave_out(listing, np.arange(len(listing.ends)) == 0)
            listing.notes.append(
                f"left out line {table.first_line}, which counts nodes and links (see --no-header)"
            )
        elif _starts_with_a_stray(listing):
            listing.notes.append(f"line {table.first_line} was read as a link (see --header)")
    _leave_out_missing_nodes(listing, text)
    if word := _doubtful_label(listing.ids):
        listing.notes.append(f"{word!r} was read as a node")
    listing.zero_is_absent = table.names_its_weights or _lists_every_pair(listing)
    if twins := _lookalikes(listing.ids[: listing.first_kind]):
        listing.notes.append("{!r:.40} and {!r:.40} are different nodes".format(*twins))
    return listing


def _starts_with_counts(listing: Listing, row: list[str]) -> bool:
    """Tell whether the first row gives the numbers of nodes and of the links that follow it."""
    links = len(listing.ends) - 1
    if links < 3 or len(row) > 3 or not all(map(INTEGER.fullmatch, row)):
        return False
    counts = list(map(int, row))
    if links not in counts:
        return False
    counts.remove(links)
    labels = [str(listing.ids[node]) for node in np.unique(listing.ends[1:])]
    if not all(map(INTEGER.fullmatch, labels)):
        return len(labels) <= sum(counts)
    highest, nodes = max(map(int, labels)), max(counts)
    is_no_link = max(nodes, links) > highest + 1 or len(labels) == nodes > 4
    return len(set(counts)) == 1 and highest <= nodes and is_no_link


def _leave_out_missing_nodes(listing: Listing, text: str) -> None:
    """`NA` can be a name. It is none among numbers or quoted names, or where it joins no others."""
    suspects = [node for node, label in enumerate(listing.ids) if label in _NO_VALUE]
    if not suspects:
        return
    others = [str(label) for label in listing.ids if label not in _NO_VALUE]
    are_numbers = len(others) > 3 and all(map(is_number, others))
    are_quoted = bool(others) and all(f'"{label}"' in text for label in others[:20])
    uses = np.bincount(listing.ends.ravel())
    absent = np.zeros(len(listing.ends), dtype=bool)
    for node in suspects:
        label, rows = listing.ids[node], (listing.ends == node).any(axis=1)
        ends = listing.ends[rows]
        stands_apart = 1 < rows.sum() < len(rows) and (uses[ends[ends != node]] == 1).all()
        if (
            are_numbers
            or stands_apart
            or label in SPREADSHEET_ERRORS
            or (are_quoted and f'"{label}"' not in text)
        ):
            absent |= rows
            listing.notes.append(f"left out {counted(rows.sum(), 'row')} with {label} for a node")
        else:
            listing.notes.append(f"{label!r} was read as a node")
    _leave_out(listing, absent)


def _leave_out(listing: Listing, rows: NDArray[np.bool_]) -> None:
    """Remove these rows, and the nodes that only they name."""
    nodes, ends = np.unique(listing.ends[~rows], return_inverse=True)
    listing.ids, listing.ends = [listing.ids[node] for node in nodes], ends.reshape(-1, 2)
    if len(listing.weights):
        listing.weights = np.asarray(listing.weights)[~rows]
    if listing.first_kind is not None:
        listing.first_kind = int(np.searchsorted(nodes, listing.first_kind))


def _lists_every_pair(listing: Listing) -> bool:
    """Tell whether it is a matrix that was written out as a list."""
    if not len(listing.weights):
        return False
    sources, targets = (len(np.unique(column)) for column in listing.ends.T)
    count = len(listing.ids)
    return len(listing.ends) >= max(6, min(sources * targets, count * (count - 1) // 2))


def _doubtful_label(labels: Sequence[object]) -> str | None:
    """Find a label such as `Total`, or the one word among numbers."""
    texts = list(map(str, labels))
    words = list(islice(filterfalse(is_number, texts), 2))
    if len(words) == 1 and len(texts) > _MANY_NUMBERS and words[0] not in MISSING:
        return words[0]
    return next((text for text in texts if text in TOTAL_WORDS), None)


def _lookalikes(labels: Iterable[object]) -> tuple[str, str] | None:
    """Find two labels that differ only as typing, or a spreadsheet, makes one label differ."""
    seen: dict[str, str] = {}
    for label in map(str, labels):
        plain = unicodedata.normalize("NFKC", label).casefold().removesuffix(".0")
        if _EXPONENT.fullmatch(plain):
            plain = str(float(plain)).removesuffix(".0")
        if seen.setdefault(plain, label) != label:
            return seen[plain], label
    return None


def _starts_with_a_stray(listing: Listing) -> bool:
    """Tell whether the first row has words and touches nothing else, as a header would."""
    if len(listing.ends) < 2 or np.isin(listing.ends[1:], listing.ends[0]).any():
        return False
    return not all(is_number(str(listing.ids[node])) for node in listing.ends[0])
