"""GraphML and GEXF, streamed. Attributes are never interpreted, so their types cannot matter."""

from xml.parsers import expat

from orchestrator.linkpred.data.readers.listing import Declarations, Listing, at_line

_DEEPEST = 100


def read_xml(text: str) -> Listing:
    reader = _Reader()
    content = text.lstrip()
    reader.lines_skipped = text.count("\n", 0, len(text) - len(content))
    try:
        reader.parser.Parse(content, True)
    except expat.ExpatError as error:
        raise at_line(reader.line, f"the XML is broken: {expat.ErrorString(error.code)}") from None
    return reader.found.listing(f"read as {reader.format}")


class _Reader:
    def __init__(self) -> None:
        self.found = Declarations()
        self.lines_skipped = 0
        self.format = "GraphML"
        self.parser = expat.ParserCreate()
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self.parser.CharacterDataHandler = self._text
        self.parser.StartDoctypeDeclHandler = self._doctype
        self._open: list[tuple[str, str | None]] = []
        """The enclosing elements: each one's tag and id."""
        self._label_keys: dict[str, str | None] = {}
        self._label: list[str] | None = None
        self._weight_key: str | None = None
        self._weight: list[str] | None = None
        self._has_graph = False

    @property
    def line(self) -> int:
        return self.lines_skipped + self.parser.CurrentLineNumber

    def _doctype(self, name: str, system: str | None, public: str | None, declares: int) -> None:
        if declares:
            raise at_line(self.line, "XML entities and other declarations are not allowed")

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        tag = name.rpartition(":")[2]
        parent = self._open[-1][0] if self._open else None
        self._check_place(tag, parent)
        self._open.append((tag, attributes.get("id")))
        if tag == "node" and parent in ("graph", "nodes"):
            self.found.add_node(self.line, attributes.get("id"), attributes.get("label"))
        elif tag == "edge" and parent in ("graph", "edges"):
            self.found.add_link(self.line, *map(attributes.get, ("source", "target", "weight")))
            self.found.has_values |= "weight" in attributes
            self.found.directed |= attributes.get("type") == "directed"
            self.found.directed |= attributes.get("directed") == "true"
        elif tag == "graph":
            kind = attributes.get("edgedefault") or attributes.get("defaultedgetype")
            self.found.directed |= kind == "directed"
        elif tag == "key" and attributes.get("for") == "node":
            self._label_keys[attributes.get("attr.name", "").lower()] = attributes.get("id")
        elif tag == "key" and attributes.get("attr.name", "").lower() == "weight":
            self._weight_key = attributes.get("id")
        elif tag == "gexf":
            self.format = "GEXF"
        elif parent == "edge":
            self.found.has_values = True
            if attributes.get("key", "") == self._weight_key:
                self._weight = []
        elif tag == "NodeLabel" or (parent == "node" and self._is_label(attributes.get("key"))):
            self._label = []

    def _check_place(self, tag: str, parent: str | None) -> None:
        if parent is None and tag not in ("graphml", "gexf"):
            raise at_line(self.line, f"this is <{tag:.40}>, and neither GraphML nor GEXF")
        if len(self._open) > _DEEPEST:
            raise at_line(self.line, f"elements are nested more than {_DEEPEST} deep")
        if tag == "hyperedge":
            raise at_line(self.line, "hyperedges are not links between two nodes")
        if tag == "graph" and len(self._open) == 1:
            if self._has_graph:
                raise at_line(self.line, "a second graph starts; keep one in each file")
            self._has_graph = True

    def _is_label(self, key: str | None) -> bool:
        return key is not None and key == self._label_keys.get(
            "label", self._label_keys.get("name")
        )

    def _text(self, text: str) -> None:
        if self._label is not None:
            self._label.append(text)
        if self._weight is not None:
            self._weight.append(text)

    def _end(self, name: str) -> None:
        self._open.pop()
        if self._weight is not None:
            self.found.weigh_last_link("".join(self._weight))
            self._weight = None
        if self._label is not None:
            node = next((id_ for tag, id_ in reversed(self._open) if tag == "node"), None)
            if node in self.found.labels and not self.found.labels[node]:
                self.found.labels[node] = "".join(self._label).strip()
            self._label = None
