"""What a reader finds in a file, and the simple undirected network that is made of it."""

import re
from array import array
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from orchestrator.common.errors import InputError, require
from orchestrator.linkpred.data.network import Network, Pairs, simple_links

INTEGER = re.compile(r"[+-]?\d{1,18}", re.ASCII)
_MOST_UNLISTED_NODES = 1_000_000


@dataclass(frozen=True, eq=False)
class LabelledNetwork:
    """A network, with the names that its owner knows the nodes by."""

    network: Network
    labels: Sequence[Hashable]
    other_labels: Sequence[Hashable]
    """The ids of a file that has both ids and labels; else empty."""
    first_kind: int | None
    """In a two-mode network, how many nodes are of the first kind. They come first."""
    notes: tuple[str, ...]
    """What was dropped, and what was assumed."""

    @property
    def summary(self) -> str:
        network = self.network
        size = f"{network.name}: {network.node_count:,} nodes, {len(network.links):,} links"
        return "; ".join([size, *self.notes])


@dataclass
class Listing:
    """Nodes and links as they were written, repeats and loops included."""

    ids: Sequence[Hashable]
    ends: Pairs
    """Positions in `ids`."""
    labels: Sequence[str | None] = ()
    """Where the format has names beside its ids."""
    directed: bool = False
    has_values: bool = False
    first_kind: int | None = None
    notes: list[str] = field(default_factory=list)

    def simplified(self, name: str, *, by_id: bool = False) -> LabelledNetwork:
        links = simple_links(self.ends, len(self.ids))
        require(len(links), "it holds no link between two different nodes")
        loops = int(np.count_nonzero(self.ends[:, 0] == self.ends[:, 1]))
        repeats = len(self.ends) - len(links) - loops
        dropped = {
            "direction": self.directed,
            "weights and other link data": self.has_values,
            f"{repeats:,} repeated or reversed link{'s' * (repeats > 1)}": repeats,
            f"{loops:,} self-loop{'s' * (loops > 1)}": loops,
        }
        what = ", ".join(text for text, applies in dropped.items() if applies)
        notes = [f"dropped {what}"] * bool(what) + self.notes
        if self.first_kind is not None:
            notes.append("two-mode: sources and targets are different kinds of node")
        names: tuple[Sequence[Hashable], Sequence[Hashable]] = (self.ids, ())
        if any(self.labels) and not by_id:
            labels = [label or id_ for label, id_ in zip(self.labels, self.ids, strict=True)]
            if len(set(labels)) == len(labels):
                names = (labels, self.ids)
            else:
                notes.append("nodes go by their ids, as some share a label")
        network = Network(name, len(self.ids), links)
        return LabelledNetwork(network, *names, self.first_kind, tuple(notes))


def listing_of(rows: Iterable[tuple[Hashable, Hashable]], *, two_mode: bool = False) -> Listing:
    """The nodes are those that `rows` name, sorted, so that the order of rows does not matter."""
    sources: dict[Hashable, int] = {}
    targets = {} if two_mode else sources
    flat = array("q")
    for source, target in rows:
        flat.append(sources.setdefault(source, len(sources)))
        flat.append(targets.setdefault(target, len(targets)))
    ends = as_ends(flat)
    ids, places = _sorted(sources)
    if not two_mode:
        return Listing(ids, places[ends])
    target_ids, target_places = _sorted(targets)
    ends = np.column_stack([places[ends[:, 0]], len(ids) + target_places[ends[:, 1]]])
    return Listing(ids + target_ids, ends, first_kind=len(ids))


class Declarations:
    """Collects a format whose links refer to nodes that are declared, before or after them."""

    def __init__(self) -> None:
        self.labels: dict[str, str | None] = {}
        self.directed = self.has_values = False
        self._links: list[tuple[int, str, str]] = []

    def add_node(self, line: int, id_: str | None, label: str | None) -> None:
        if id_ is None:
            raise at_line(line, "a node has no id")
        if id_ in self.labels:
            raise at_line(line, f"two nodes have the id {id_!r:.80}")
        self.labels[id_] = label

    def add_link(self, line: int, source: str | None, target: str | None) -> None:
        if source is None or target is None:
            raise at_line(line, "a link lacks its source or its target")
        self._links.append((line, source, target))

    def listing(self) -> Listing:
        places = {id_: place for place, id_ in enumerate(self.labels)}
        flat = array("q")
        for line, source, target in self._links:
            try:
                flat.extend((places[source], places[target]))
            except KeyError as error:
                raise at_line(line, f"a link names the undeclared node {error!s:.80}") from None
        labels = list(self.labels.values())
        return Listing(list(places), as_ends(flat), labels, self.directed, self.has_values)


def as_ends(flat: Sequence[int]) -> Pairs:
    return np.array(flat, dtype=np.int64).reshape(-1, 2)


def numbered(line: int, count: int, text: str) -> list[str]:
    """The ids 1 to `count`, unless that is far more than `text` could be about."""
    if count > _MOST_UNLISTED_NODES + len(text):
        raise at_line(line, f"{count:,} nodes are declared, too many for a file of this size")
    return [str(number) for number in range(1, count + 1)]


def node_number(line: int, word: str, count: int) -> int:
    """The position of the node that `word` numbers from 1."""
    if word.isdecimal() and len(word) < 19 and 0 < (number := int(word)) <= count:
        return number - 1
    raise at_line(line, f"{word!r:.80} is not a node number from 1 to {count}")


def is_zero(line: int, word: str) -> bool:
    try:
        return float(word) == 0
    except ValueError:
        raise at_line(line, f"{word!r:.80} is not a number") from None


def at_line(line: int, cause: str) -> InputError:
    return InputError(f"line {line}: {cause}")


def _sorted(first_seen: dict[Hashable, int]) -> tuple[list[Hashable], Pairs]:
    """The labels in order, whole numbers by value; and the new place of each."""
    labels, texts = list(first_seen), list(map(str, first_seen))
    order = sorted(range(len(texts)), key=texts.__getitem__)
    if all(map(INTEGER.fullmatch, texts)):
        order.sort(key=list(map(int, texts)).__getitem__)
    return [labels[place] for place in order], np.argsort(np.array(order, dtype=np.int64))
