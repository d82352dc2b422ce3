"""Writes predictions as CSV, or into the network as GraphML or GEXF."""

import csv
import io
import re
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

from orchestrator.common.errors import InputError, require
from orchestrator.common.files import write_text, writing
from orchestrator.common.text import printable, spreadsheet_cell
from orchestrator.linkpred.data.network import Pairs
from orchestrator.linkpred.data.readers import LabelledNetwork
from orchestrator.linkpred.prediction.results import PredictedLink

_NOT_IN_XML = re.compile("[\ufffe\uffff]")


def check_out_path(path: Path, *inputs: object) -> None:
    """Refuse a file that cannot be written, or is an input. Call this before the work."""
    require(not path.is_dir(), f"cannot write {path}: it is a folder")
    files = [Path(it) for it in inputs if isinstance(it, str | Path) and Path(it).is_file()]
    is_input = path.exists() and any(map(path.samefile, files))
    require(not is_input, f"{path} is an input, which out would overwrite")
    try:
        if not path.exists():
            tempfile.TemporaryFile(dir=path.parent).close()
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def as_csv(links: Sequence[PredictedLink], shown: Callable[[str], str] = str) -> str:
    """Return a row for each link, safe to open in a spreadsheet. Text goes through `shown`."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(links[0].to_json() if links else PredictedLink._fields)
    for link in links:
        row = link.to_json() | {"source": str(link.source), "target": str(link.target)}
        writer.writerow(
            shown(spreadsheet_cell(cell)) if isinstance(cell, str) else cell
            for cell in row.values()
        )
    return text.getvalue()


def save(
    path: Path, links: Sequence[PredictedLink], pairs: Pairs, labelled: LabelledNetwork
) -> None:
    """Write `links`, whose nodes are `pairs`, in the format that the file's ending names."""
    import networkx as nx

    write = {".graphml": nx.write_graphml_xml, ".gexf": nx.write_gexf}.get(path.suffix.lower())
    if write is None:
        write_text(path, as_csv(links))
        return
    graph = nx.Graph()
    for node, label in enumerate(map(_xml_text, labelled.labels)):
        graph.add_node(node, label=label, name=label)  # Gephi shows the one, Cytoscape the other.
        if labelled.first_kind is not None:
            graph.nodes[node]["bipartite"] = int(node >= labelled.first_kind)
    graph.add_edges_from(labelled.network.links.tolist(), predicted=False)
    for (u, v), link in zip(pairs.tolist(), links, strict=True):
        if not graph.has_edge(u, v):
            graph.add_edge(u, v, predicted=True, score=link.score, **vars(link))
            if link.evidence:
                graph.edges[u, v]["evidence"] = _xml_text(link.evidence)
    with writing(path) as file:
        write(graph, file)


def _xml_text(label: object) -> str:
    return _NOT_IN_XML.sub("\ufffd", printable(str(label)))
