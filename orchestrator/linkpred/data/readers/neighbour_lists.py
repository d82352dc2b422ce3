"""SIF and LGL, which give a node and then its neighbours."""

import re
from array import array

from orchestrator.linkpred.data.read_options import WHITESPACE
from orchestrator.linkpred.data.readers.cells import value_of
from orchestrator.linkpred.data.readers.listing import Listing, as_ends, at_line
from orchestrator.linkpred.data.readers.rows import split_rows

SIF = re.compile(r"([^\s]+[ \t]+(pp|pd|pr|rc|cr|gl|pm|mp)[ \t][^\n]+(\n+|$)){3}")
"""It matches the start of a file with the types of interaction that Cytoscape lists."""
LGL = re.compile(r"(# \S+\n([^\s#\d,;|][^\s,;|]*( [\d.eE+-]+)?\n)+){2}# \S+\n")


def read_sif(text: str) -> Listing:
    """Read rows of a node, a type of interaction, and any number of other nodes."""
    places, flat = dict[str, int](), array("q")
    _, rows = split_rows(text, "\t" if "\t" in text else WHITESPACE)
    for line, fields in rows:
        if len(fields) == 2 or not fields[0]:
            raise at_line(line, "SIF needs a node alone, or a node, a type and other nodes")
        source = places.setdefault(fields[0], len(places))
        for target in filter(None, fields[2:]):
            flat.extend((source, places.setdefault(target, len(places))))
    return Listing(list(places), as_ends(flat), has_values=True, origin="read as SIF")


def read_lgl(text: str) -> Listing:
    """Read lines of `# node`, each above that node's neighbours and their weights."""
    places, flat, weights, source = dict[str, int](), array("q"), array("d"), None
    for line, words in enumerate(map(str.split, text.split("\n")), start=1):
        if len(words) == 2 and words[0] == "#":
            source = places.setdefault(words[1], len(places))
        elif words and source is not None and len(words) <= 2:
            flat.extend((source, places.setdefault(words[0], len(places))))
            weights.append(value_of(words[1] if len(words) > 1 else None))
        elif words:
            raise at_line(line, "LGL needs '# node', or below that a neighbour and its weight")
    has_values = any(weight == weight for weight in weights)  # NaN stands for no weight.
    return Listing(
        list(places), as_ends(flat), has_values=has_values, weights=weights, origin="read as LGL"
    )
