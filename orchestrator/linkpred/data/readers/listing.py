"""What a reader finds in a file, and the simple undirected network that is made of it."""

import re
from array import array
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import SupportsInt

import numpy as np
from numpy.typing import NDArray

from orchestrator.common.errors import InputError, require
from orchestrator.linkpred.data.network import Network, Pairs, simple_links
from orchestrator.linkpred.data.read_options import ReadOptions
from orchestrator.linkpred.data.readers.cells import value_of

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
    origin: str = ""
    """It says which columns were read, or as which format."""

    @property
    def summary(self) -> str:
        network = self.network
        size = f"{network.name}: {network.node_count:,} nodes, {len(network.links):,} links"
        return "; ".join(filter(None, [size, *self.notes, self.origin]))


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
    weights: Sequence[float] | NDArray[np.float64] = ()
    """There is one for each row of `ends`, or none at all. NaN stands for a link without one."""
    zero_is_absent: bool = True
    origin: str = ""

    def simplified(self, name: str, options: ReadOptions) -> LabelledNetwork:
        """Make the simple undirected network, with notes on all that it leaves out."""
        ends = self._heavy_enough(options.min_weight)
        links = simple_links(ends, len(self.ids))
        require(len(links), "it holds no link between two different nodes")
        loops = int(np.count_nonzero(ends[:, 0] == ends[:, 1]))
        repeats = len(ends) - len(links) - loops
        dropped = {
            "direction": self.directed,
            "weights and other link data": self.has_values,
            counted(repeats, "repeated or reversed link"): repeats,
            counted(loops, "self-loop"): loops,
        }
        what = ", ".join(text for text, applies in dropped.items() if applies)
        notes = [f"dropped {what}"] * bool(what) + self.notes
        first_kind = None if options.bipartite is False else self.first_kind
        if first_kind is not None:
            notes.append("two-mode: sources and targets are different kinds of node")
        names: tuple[Sequence[Hashable], Sequence[Hashable]] = (self.ids, ())
        if any(self.labels) and not options.ids:
            labels = [label or id_ for label, id_ in zip(self.labels, self.ids, strict=True)]
            if len(set(labels)) == len(labels):
                names = (labels, self.ids)
            else:
                notes.append("nodes go by their ids, as some share a label")
        network = Network(name, len(self.ids), links)
        return LabelledNetwork(network, *names, first_kind, tuple(notes), self.origin)

    def _heavy_enough(self, least: float | None) -> Pairs:
        weights = np.asarray(self.weights, dtype=float)
        if least is not None:
            require(not np.isnan(weights).all(), "it has no weights for --min-weight to go by")
            light, cause = ~(weights >= least), f"without a weight of at least {least:g}"
            require(
                not light.all(), f"no weight reaches {least:g}; the most is {np.nanmax(weights):g}"
            )
        else:
            light, cause = weights == 0, "with the value 0"
            if light.all() or not light.any():
                return self.ends
            if not self.zero_is_absent:
                self.notes.append(f"kept {counted(light.sum(), 'link')} {cause} (see --min-weight)")
                return self.ends
        if light.any():
            self.notes.append(f"left out {counted(light.sum(), 'pair')} {cause}")
        kept: Pairs = self.ends[~light]
        return kept


def counted(count: SupportsInt, noun: str) -> str:
    """Return words such as `1 link` and `2,000 links`."""
    return f"{int(count):,} {noun}{'s' * (int(count) != 1)}"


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
        self._weights = array("d")

    def add_node(self, line: int, id_: str | None, label: str | None) -> None:
        if id_ is None:
            raise at_line(line, "a node has no id")
        if id_ in self.labels:
            raise at_line(line, f"two nodes have the id {id_!r:.80}")
        self.labels[id_] = label

    def add_link(
        self, line: int, source: str | None, target: str | None, weight: str | None
    ) -> None:
        if source is None or target is None:
            raise at_line(line, "a link lacks its source or its target")
        self._links.append((line, source, target))
        self._weights.append(value_of(weight))

    def weigh_last_link(self, weight: str) -> None:
        if self._weights:
            self._weights[-1] = value_of(weight)

    def listing(self, origin: str) -> Listing:
        places = {id_: place for place, id_ in enumerate(self.labels)}
        flat = array("q")
        for line, source, target in self._links:
            try:
                flat.extend((places[source], places[target]))
            except KeyError as error:
                raise at_line(line, f"a link names the undeclared node {error!s:.80}") from None
        labels = list(self.labels.values())
        return Listing(
            list(places),
            as_ends(flat),
            labels,
            self.directed,
            self.has_values,
            weights=self._weights,
            origin=origin,
        )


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


def number_at(line: int, word: str) -> float:
    try:
        return float(word)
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
