"""Finds the nodes of the pairs that a user asks about."""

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


def _look_up(
    rows: list[AskedRow], labels: Sequence[Hashable], first_kind: int | None, unit: str
) -> Pairs:
    sources = _index(labels[:first_kind], 0)
    targets = sources if first_kind is None else _index(labels[first_kind:], first_kind)
    flat = []
    for number, source, target in rows:
        for label, index in ((source, sources), (target, targets)):
            if (node := index.get(label, index.get(str(label)))) is None:
                raise InputError(f"{unit} {number}: the network has no node {label!r:.100}")
            flat.append(node)
        if flat[-1] == flat[-2]:
            raise InputError(f"{unit} {number}: {source!r:.100} is paired with itself")
    return as_ends(flat)


def _index(labels: Sequence[Hashable], start: int) -> Index:
    """Each node by its label, and by the form in which a CSV of predictions holds it."""
    as_cells: Index = {spreadsheet_cell(str(label)): n for n, label in enumerate(labels, start)}
    return as_cells | {label: node for node, label in enumerate(labels, start)}
