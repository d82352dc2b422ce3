"""Finds the two columns of a table that hold nodes, by what they hold.

Node columns share their values and repeat them. Row numbers, times, weights, coordinates and types
of relation do not. A column's name or place only suggests a reading, which the content can veto.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, pairwise
from operator import eq

from orchestrator.linkpred.data.readers import headers
from orchestrator.linkpred.data.readers.cells import MISSING, is_number, value_of

_MOST_COLUMNS = 60
_MOST_CATEGORIES = 12
_FEWEST_ROWS = 4
"""Fewer rows than this say nothing about their columns."""


@dataclass(frozen=True, eq=False)
class Column:
    """It holds one column of the first rows of a table. `place` counts from 0."""

    place: int
    name: str
    cells: Sequence[str]

    @cached_property
    def counts(self) -> dict[str, int]:
        return {cell: n for cell, n in Counter(self.cells).items() if cell and cell not in MISSING}

    @cached_property
    def is_numeric(self) -> bool:
        return bool(self.counts) and all(map(is_number, self.counts))

    @cached_property
    def is_measure(self) -> bool:
        """Tell whether it holds fractions, negative numbers or dates."""
        values = map(value_of, self.counts)
        return self.is_numeric and not all(value >= 0 and value.is_integer() for value in values)

    @cached_property
    def is_counter(self) -> bool:
        """Tell whether it only ever rises, as row numbers do."""
        return self.is_numeric and all(a < b for a, b in pairwise(map(value_of, self.cells)))

    @property
    def is_category(self) -> bool:
        return len(self.counts) <= _MOST_CATEGORIES and len(self.counts) ** 2 <= len(self.cells)

    @cached_property
    def is_flag(self) -> bool:
        """Tell whether it holds only 0 and 1."""
        return 0 < len(self.counts) <= 2 and all(value_of(it) in (0, 1) for it in self.counts)

    @property
    def repeats(self) -> bool:
        return len(self.counts) <= 0.9 * sum(self.counts.values())

    def overlap(self, other: "Column") -> float:
        """Return the share of the two columns' distinct values that both hold."""
        shared = len(self.counts.keys() & other.counts.keys())
        return shared / max(len(self.counts) + len(other.counts) - shared, 1)


Reading = tuple[Column, Column]


def columns_of(header: Sequence[str], rows: Sequence[Sequence[str]]) -> list[Column]:
    """Turn rows into columns. A row that is too short counts as empty at its end."""
    width = min(max(len(header), 2, *map(len, rows)), _MOST_COLUMNS)
    return [
        Column(
            place,
            header[place] if place < len(header) else "",
            [row[place] if place < len(row) else "" for row in rows],
        )
        for place in range(width)
    ]


def suggested(columns: Sequence[Column]) -> Reading:
    """Return the reading that the names suggest, or else the first two columns."""
    if columns[1].name and not columns[0].name and len(columns) > 2:
        columns = columns[1:]  # pandas and R leave their row numbers without a name.
    return _named(columns) or (columns[0], columns[1])


def find_readings(columns: Sequence[Column]) -> list[Reading]:
    """Return the pairs of columns that may be the nodes. Only a single one is an answer."""
    usual = suggested(columns)
    if len(columns) == 2 or len(columns[0].cells) < _FEWEST_ROWS:
        return [usual]
    if sum(it.is_flag for it in columns) > 2:  # It may be a matrix with a column of remarks.
        columns = [it for it in columns if not it.is_flag]
        if not set(usual) <= set(columns):
            return [pair for pair in combinations(columns, 2) if _shares(*pair)]
    possible = [column for column in columns if _may_be_nodes(column, columns, usual)]
    if len(possible) < 2:
        return [usual] if _is_star(usual) else []
    named = _named(possible)
    likeliest = named or (possible[0], possible[1])
    rivals = [
        pair for pair in combinations(possible, 2) if _is_rival(pair, likeliest, named is not None)
    ]
    if not _shares(*likeliest):
        if rivals and _is_a_relation(likeliest, rivals[0]):
            return rivals
        is_star = any(len(it.counts) == 1 for it in usual) and not any(
            it.is_numeric for it in usual
        )
        if is_star and not rivals and any(it.is_numeric for it in likeliest):
            return [usual]
        rivals += _two_mode_rivals(likeliest, possible)
    return list(dict.fromkeys([likeliest, *rivals]))


def find_weights(columns: Sequence[Column], nodes: Sequence[int]) -> list[Column]:
    """Return the columns that may be the links' weights: those named so, or else all numbers."""
    numeric = [it for it in columns if it.place not in nodes and it.is_numeric]
    unnamed = [it for it in numeric if it.place > min(nodes) and not headers.names_a_time(it.name)]
    named = [it for it in columns if it.place not in nodes and headers.names_a_weight(it.name)]
    return [it for it in named if any(map(is_number, it.counts))] or unnamed


def _named(columns: Sequence[Column]) -> Reading | None:
    names = [column.name for column in columns]
    places = headers.find_named_columns(names) or headers.find_twin_columns(names)
    return (columns[places[0]], columns[places[1]]) if places else None


def _shares(a: Column, b: Column) -> bool:
    """Tell whether the two draw on the same values, without one being a copy of the other."""
    shared = len(a.counts.keys() & b.counts.keys())
    is_copy = sum(map(eq, a.cells, b.cells)) > 0.7 * len(a.cells) if shared else False
    return shared > 0.1 * min(len(a.counts), len(b.counts)) and not is_copy


def _may_be_nodes(column: Column, columns: Sequence[Column], usual: Reading) -> bool:
    if not column.counts or (column.is_numeric and headers.names_an_attribute(column.name)):
        return False
    if column in usual and _shares(*usual):
        return True
    if column.is_measure or len(column.counts) == 1:
        return False
    is_unnamed = not column.name and any(it.name for it in columns[column.place :])
    if column.is_counter:
        later = [it for it in columns[column.place + 1 :] if not it.is_measure]
        are_nodes = any(
            _shares(a, b) or not (a.is_numeric or b.is_numeric) for a, b in pairwise(later)
        )
        return not is_unnamed and (column in usual and not are_nodes)
    return not is_unnamed and (column in usual or not headers.names_an_attribute(column.name))


def _is_star(usual: Reading) -> bool:
    """Tell whether the usual reading is a star, whose centre fills a column alone."""
    return (
        all(it.counts and not (it.is_measure or it.is_counter) for it in usual)
        and len(usual[1].counts) > 1
    )


def _is_rival(pair: Reading, likeliest: Reading, is_named: bool) -> bool:
    """Tell whether `pair` looks so much like links that `likeliest` cannot simply be taken."""
    (a, b), first = pair, min(column.place for column in likeliest)
    if set(pair) == set(likeliest) or not _shares(a, b) or _is_renaming(pair, likeliest):
        return False
    holds = _shares(*likeliest)
    if set(pair).isdisjoint(likeliest):
        if a.is_category and b.is_category and not likeliest[0].is_category:
            return False  # They are the types of the two nodes.
        may_be_nodes = not a.is_numeric or (not is_named and _are_numbered_nodes(a, b))
        return a.place < first or (not holds and may_be_nodes)
    if not a.is_numeric:
        return not holds
    # Small whole numbers, such as counts, overlap with node numbers by chance.
    is_better = a.overlap(b) > 1.5 * likeliest[0].overlap(likeliest[1]) or likeliest[0].is_counter
    return not is_named and is_better and _are_numbered_nodes(a, b)


def _are_numbered_nodes(a: Column, b: Column) -> bool:
    """Neighbouring columns of nodes overlap widely, and hardly ever agree within a row."""
    by_chance = sum(n * b.counts.get(cell, 0) for cell, n in a.counts.items()) / len(a.cells)
    agree = sum(map(eq, a.cells, b.cells))
    return b.place == a.place + 1 and a.overlap(b) >= 0.25 and agree <= by_chance / 4


def _is_renaming(pair: Reading, other: Reading) -> bool:
    """Tell whether both are the same links, as ids and names are."""
    ours, theirs = ([*a.cells, *b.cells] for a, b in (pair, other))
    return len(set(zip(ours, theirs, strict=True))) <= 1.05 * min(len(set(ours)), len(set(theirs)))


def _is_a_relation(likeliest: Reading, rival: Reading) -> bool:
    """Tell whether the rows are triples such as `Ana knows Bo`, or start with such a type."""
    left_out = [column for column in likeliest if column not in rival]
    return len(left_out) == 1 and left_out[0].is_category and not rival[0].is_numeric


def _two_mode_rivals(likeliest: Reading, possible: Sequence[Column]) -> list[Reading]:
    """Where no values are shared, a doubtful column may have taken the place of another."""
    a, b = likeliest
    if (a.place, b.place) == (0, 1) and headers.has_column_words([a.name, b.name]) and a.repeats:
        return []
    others = [it for it in possible if it not in likeliest and it.repeats and not it.is_numeric]
    poorest, richest = sorted(likeliest, key=lambda column: len(column.counts))
    names_rows = not a.repeats and (not a.name or a.name.lower().endswith("id"))
    if a.place > b.place:  # As in `drug,target,source`, where the source is a database.
        kept, others = b, [it for it in others if it.place < a.place or a.is_category]
    elif poorest.is_category:
        kept, others = richest, [it for it in others if len(it.counts) > len(poorest.counts)]
    elif names_rows or (a.is_numeric and not b.is_numeric and not a.name):
        kept, others = b, [it for it in others if not it.is_category]
    else:
        return []
    return [(kept, it) if kept.place < it.place else (it, kept) for it in others]
