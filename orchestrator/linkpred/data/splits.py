"""Makes splits, and reads and writes split files."""

import json
import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from orchestrator.common.errors import InputError, require
from orchestrator.common.files import read_bytes, write_text
from orchestrator.linkpred.data.network import (
    Network,
    Pairs,
    Split,
    generator_from,
    pair_keys,
    shuffled,
    simple_links,
)

_KEYS = ("nodes", "train_edges", "train_labels", "test_edges", "test_labels")
_MOST_NODES = 5_000_000


def make_split(network: Network, hide: float, *, seed: int = 0, repeat: int = 0) -> Split:
    """Hide a share of the links, and draw as many absent pairs. No order tells the two apart."""
    require(0 < hide < 1, "hide must be between 0 and 1")
    require(0 <= seed < 2**63, "the seed must be from 0 to 2**63 - 1")
    name, node_count, total = network.name, network.node_count, len(network.links)
    require(total >= 2, f"{name} has {total} link(s): too few to hide some and keep some")
    count = min(max(round(hide * total), 1), total - 1)
    keys = np.sort(pair_keys(network.links, node_count))
    rng = generator_from(seed, repeat, keys)
    absent = absent_pairs(node_count, network.links, count, rng)
    require(
        len(absent) == count,
        f"{name} is too dense: {count} hidden link(s) need as many absent pairs, "
        f"but it has {len(absent)}",
    )
    links = shuffled(np.column_stack(np.divmod(keys, node_count)), rng)
    order = rng.permutation(2 * count)
    pairs = np.concatenate([links[:count], absent])[order]
    return Split(f"{name}#{repeat}", name, node_count, links[count:], pairs, order < count)


def absent_pairs(node_count: int, taken: Pairs, count: int, rng: np.random.Generator) -> Pairs:
    """`count` distinct pairs that are not among `taken`, or all of them if there are fewer."""
    from sandbox_image.predictors.graph import Graph

    return rng.permuted(Graph(node_count, taken).absent_pairs(count, rng), axis=1)


def write_split(split: Split, path: Path) -> None:
    """Save in the paper's format, whose training part holds absent pairs too."""
    rng = generator_from(split.pairs, split.labels)
    known = np.concatenate([split.links, split.pairs])
    absent = absent_pairs(split.node_count, known, len(split.links), rng)
    document = {
        "network": split.network,
        "nodes": list(range(split.node_count)),
        "train_edges": split.links.tolist() + absent.tolist(),
        "train_labels": [1] * len(split.links) + [0] * len(absent),
        "test_edges": split.pairs.tolist(),
        "test_labels": split.labels.astype(int).tolist(),
    }
    write_text(path, json.dumps(document, separators=(",", ":")))


def read_split(path: Path) -> Split:
    """A split file, with its pairs in their own order and direction."""
    content = read_bytes(path)
    try:
        document = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {error}") from None
    try:
        return _parse(document, path.stem)
    except InputError as error:
        raise InputError(f"{path} is not a usable split file: {error}") from None


def _parse(document: Any, name: str) -> Split:
    missing = [key for key in _KEYS if not isinstance(document, dict) or key not in document]
    require(not missing, f"it lacks {', '.join(missing)}")
    ids = _node_ids(document["nodes"])
    train, is_link = _labelled_pairs(document, "train", ids)
    pairs, labels = _labelled_pairs(document, "test", ids)
    require(labels.any() and not labels.all(), "test_labels must hold both 0 and 1")
    links = simple_links(train[is_link], len(ids))
    return Split(name, _network_name(document, name), len(ids), links, pairs, labels)


def _network_name(document: dict[str, Any], name: str) -> str:
    if isinstance(network := document.get("network"), str):
        return network
    # The paper's files, known by this key, end in the split's number.
    return re.sub(r"(?<=.)\d\d$", "", name) if "percent" in document else name


def _node_ids(nodes: object) -> dict[int | str, int]:
    if type(nodes) is int and 0 <= nodes <= _MOST_NODES:
        nodes = list(range(nodes))
    if not isinstance(nodes, list) or not all(type(node) in (int, str) for node in nodes):
        raise InputError("nodes must be a list of whole numbers or of names")
    ordered = sorted(set(nodes), key=lambda node: (isinstance(node, str), node))
    return {node: index for index, node in enumerate(ordered)}


def _labelled_pairs(
    document: dict[str, Any], part: str, ids: dict[int | str, int]
) -> tuple[Pairs, NDArray[np.bool_]]:
    rows, labels = document[f"{part}_edges"], document[f"{part}_labels"]
    require(
        isinstance(labels, list) and all(label in (0, 1) for label in labels),
        f"{part}_labels must be a list of 0 and 1",
    )
    require(
        isinstance(rows, list) and all(isinstance(row, list) and len(row) == 2 for row in rows),
        f"{part}_edges must be a list of pairs",
    )
    require(len(rows) == len(labels), f"{len(rows)} {part}_edges have {len(labels)} {part}_labels")
    try:
        ends = [ids[node] for row in rows for node in row]
    except (KeyError, TypeError) as error:
        raise InputError(f"{part}_edges names a node that is not in nodes: {error!s:.80}") from None
    return np.array(ends, dtype=np.int64).reshape(-1, 2), np.array(labels, dtype=bool)
