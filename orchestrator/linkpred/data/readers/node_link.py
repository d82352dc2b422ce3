"""Node-link JSON, as networkx, d3 and Cytoscape write it.

networkx's own reader takes d3's positions in the list of nodes for new nodes.
"""

import json
from typing import Any

from orchestrator.common.errors import InputError, require
from orchestrator.linkpred.data.readers.cells import value_of
from orchestrator.linkpred.data.readers.listing import Listing, as_ends, at_line

Item = dict[str, Any]


def read_node_link(text: str) -> Listing:
    """Read an object with `nodes`, and `links` or `edges` that have a `source` and a `target`."""
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        raise at_line(error.lineno, f"the JSON is broken: {error.msg}") from None
    except (RecursionError, ValueError):
        raise InputError("the JSON is nested too deeply, or has an overlong number") from None
    if isinstance(document, dict):
        document = document.get("elements", document)
    require(
        isinstance(document, dict) and document.keys() & {"links", "edges"},
        'this JSON is not node-link data, with "nodes" and "links" or "edges"',
    )
    nodes = _items(document.get("nodes", []), "nodes")
    links = _items(document.get("links") or document.get("edges", []), "links")
    ids = [_id(node, place) for place, node in enumerate(nodes)]
    require(len(set(ids)) == len(ids), "two nodes have the same id")
    labels = [_text(node.get("label", node.get("name", ""))) for node in nodes]
    ends = [link.get(end) for link in links for end in ("source", "target")]
    require(None not in ends, "a link lacks its source or its target")
    names = [_id(end, end.get("index")) if isinstance(end, dict) else _text(end) for end in ends]
    places = {id_: place for place, id_ in enumerate(ids or dict.fromkeys(names))}
    unknown = next((name for name in names if name not in places), None)
    if unknown is None:
        flat = [places[name] for name in names]
    else:
        are_positions = all(type(end) is int and 0 <= end < len(ids) for end in ends)
        require(are_positions, f"a link names the undeclared node {unknown!r:.80}")
        flat = [int(name) for name in names]
    return Listing(
        list(places),
        as_ends(flat),
        labels,
        directed=document.get("directed") is True,
        has_values=any(link.keys() - {"source", "target", "key", "id"} for link in links),
        weights=[value_of(link.get("weight", link.get("value"))) for link in links],
        origin="read as node-link JSON",
    )


def _items(items: object, key: str) -> list[Item]:
    if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
        raise InputError(f"the {key} must be a list of objects")
    return [
        item["data"]
        if isinstance(item.get("data"), dict) and "id" not in item and "source" not in item
        else item
        for item in items
    ]


def _id(node: Item, otherwise: object) -> str:
    return _text(node.get("id", node.get("key", node.get("name", otherwise))))


def _text(value: object) -> str:
    """A list stands for a tuple. Half a surrogate pair, which JSON allows, could not be printed."""
    text = str(tuple(value) if isinstance(value, list) else "" if value is None else value)
    return text.encode(errors="backslashreplace").decode()
