"""Finds the nodes of the pairs that a user asks about."""

import difflib
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass

from orchestrator.common.errors import InputError, require
from orchestrator.common.text import spreadsheet_cell
from orchestrator.linkpred.data.network import Pairs
from orchestrator.linkpred.data.readers.listing import LabelledNetwork, as_ends

AskedRow = tuple[int, Hashable, Hashable]
Index = dict[Hashable, int]


@dataclass(frozen=True, eq=False)
class AskedPairs:
    written: list[tuple[Hashable, Hashable]]
    nodes: Pairs
    notes: tuple[str, ...] = ()


def find_pairs(rows: Iterable[AskedRow], labelled: LabelledNetwork, unit: str) -> AskedPairs:
    """Look up rows of (number, source, target): by label, or else all of them by id.

    `unit` is what the numbers count, for messages.
    """
    rows = list(rows)
    require(rows, "there is no pair to score")
    written = [(source, target) for _, source, target in rows]
    try:
        return AskedPairs(written, _look_up(rows, labelled.labels, labelled.first_kind, unit))
    except InputError:
        ids = set(labelled.other_labels)
        if not all(str(label) in ids for pair in written for label in pair):
            raise
    nodes = _look_up(rows, labelled.other_labels, labelled.first_kind, unit)
    return AskedPairs(written, nodes, ("the pairs were read as node ids, not labels",))


def find_nodes(names: Iterable[Hashable], labelled: LabelledNetwork) -> list[int]:
    """Look up nodes by label, or else by id. In a two-mode network, a name may be of both kinds."""
    cut = labelled.first_kind or 0
    indexes = [
        (_index(labels[:cut], 0), _index(labels[cut:], cut))
        for labels in (labelled.labels, labelled.other_labels)
    ]
    nodes = []
    for name in names:
        keys = (name, str(name)) if isinstance(name, Hashable) else ()
        by_label, by_id = (
            [it[key] for it in kinds for key in keys if key in it] for kinds in indexes
        )
        if not (by_label or by_id):
            raise InputError(_unknown(name, labelled.labels))
        nodes += by_label or by_id
    return list(dict.fromkeys(nodes))


def _unknown(name: object, labels: Sequence[Hashable]) -> str:
    """Say that there is no such node, and suggest those of like names."""
    plain, spellings = str(name).casefold()[:100], {str(it).casefold(): it for it in labels}
    guesses = difflib.get_close_matches(plain, spellings, n=3)
    guesses = guesses or [it for it in spellings if plain and plain in it][:3]
    shown = " or ".join(f"{spellings[it]!r:.100}" for it in guesses)
    return f"the network has no node {name!r:.100}" + f"; did you mean {shown}?" * bool(guesses)


def _look_up(
    rows: list[AskedRow], labels: Sequence[Hashable], first_kind: int | None, unit: str
) -> Pairs:
    sources = _index(labels[:first_kind], 0)
    targets = sources if first_kind is None else _index(labels[first_kind:], first_kind)
    flat = []
    for number, source, target in rows:
        if first_kind is not None and str(source) not in sources and str(source) in targets:
            source, target = target, source
        for label, index in ((source, sources), (target, targets)):
            if (node := index.get(label, index.get(str(label)))) is None:
                raise InputError(f"{unit} {number}: {_unknown(label, labels)}")
            flat.append(node)
        if flat[-1] == flat[-2]:
            raise InputError(f"{unit} {number}: {source!r:.100} is paired with itself")
    return as_ends(flat)


def _index(labels: Sequence[Hashable], start: int) -> Index:
    """Each node by its label, and by the form in which a CSV of predictions holds it."""
    as_cells: Index = {spreadsheet_cell(str(label)): n for n, label in enumerate(labels, start)}
    return as_cells | {label: node for node, label in enumerate(labels, start)}
