"""GML. networkx's reader refuses repeated links and nodes without labels, which real files have."""

import html
import re
from collections.abc import Iterator

from orchestrator.common.errors import require
from orchestrator.linkpred.data.readers.listing import Declarations, Listing, at_line

_TOKEN = re.compile(r'\n|#[^\n]*|"[^"]*"|[\[\]"]|[^\s\[\]"]+')
_REFERENCE = re.compile(r"&#?\w{1,10};")
_DEEPEST = 100


def read_gml(text: str) -> Listing:
    found, graphs = Declarations(), 0
    for path, line, values in _blocks(text):
        if path == ("graph", "node"):
            found.add_node(line, values.get("id"), values.get("label") or values.get("name"))
        elif path == ("graph", "edge"):
            weight = values.get("weight", values.get("value"))
            found.add_link(line, values.pop("source", None), values.pop("target", None), weight)
            found.has_values |= bool(values.keys() - {"id"})
        elif path == ("graph",):
            found.directed, graphs = values.get("directed") == "1", graphs + 1
            if graphs > 1:
                raise at_line(line, "a second graph starts; keep one in each file")
    require(graphs, "it has no graph [ ... ], as a GML file must")
    return found.listing("read as GML")


def _blocks(text: str) -> Iterator[tuple[tuple[str, ...], int, dict[str, str]]]:
    """Each `key [ ... ]` as it closes: the keys that lead to it, its line, and its plain values."""
    stack: list[tuple[tuple[str, ...], int, dict[str, str]]] = [((), 1, {})]
    key = None
    for line, token in _tokens(text):
        if key is None and token == "]" and len(stack) > 1:
            yield stack.pop()
        elif key is None:
            if not (token[0].isalpha() or token[0] == "_"):
                raise at_line(line, f"expected a key, but found {token!r:.80}")
            key = token.lower()
        elif token == "]":
            raise at_line(line, f"{key!r:.80} has no value")
        elif token != "[":
            stack[-1][2][key], key = _unquoted(token), None
        elif len(stack) > _DEEPEST:
            raise at_line(line, f"brackets are nested more than {_DEEPEST} deep")
        else:
            stack.append(((*stack[-1][0], key), line, {}))
            key = None
    if len(stack) > 1:
        raise at_line(stack[-1][1], "this bracket is never closed; the file may be cut short")


def _tokens(text: str) -> Iterator[tuple[int, str]]:
    line = 1
    for match in _TOKEN.finditer(text):
        token = match[0]
        if token == '"':
            raise at_line(line, "a quote is never closed")
        if token[0] not in "\n#":
            yield line, token
        line += token.count("\n")


def _unquoted(token: str) -> str:
    if token[0] != '"':
        return token
    return _REFERENCE.sub(lambda reference: html.unescape(reference[0]), token[1:-1])
