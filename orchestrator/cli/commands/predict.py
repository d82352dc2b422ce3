"""`antevolve predict`."""

import csv
import io
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

from typer import Argument, Option, Typer

from orchestrator.cli import options
from orchestrator.cli.output import note, print_json
from orchestrator.common.text import printable, spreadsheet_cell

app = Typer()


@app.command()
def predict(
    graph: Annotated[
        str,
        Argument(
            metavar="GRAPH",
            help="An edge list, CSV, GML, GraphML, GEXF, Pajek or Matrix Market file, compressed "
            "or not; - for standard input; or netzschleuder:NAME.",
        ),
    ],
    top: Annotated[
        int | None, Option(metavar="K", help="How many missing links to print.  [default: 20]")
    ] = None,
    pairs: Annotated[
        Path | None, Option(metavar="FILE", help="Score these pairs instead, in their order.")
    ] = None,
    method: Annotated[
        str, Option(metavar="PROGRAM", help="A file, or a built-in method's name.")
    ] = "default",
    candidates: Annotated[
        int | None,
        Option(metavar="N", help="The most absent pairs to score.  [default: 200000 or more]"),
    ] = None,
    encoding: Annotated[
        str | None, Option(metavar="NAME", help="The files' encoding, such as cp1250.")
    ] = None,
    delimiter: Annotated[
        str | None, Option(metavar="CHAR", help="What separates columns; or tab, or space.")
    ] = None,
    header: Annotated[
        bool | None, Option("--header/--no-header", help="Whether the first row names the columns.")
    ] = None,
    columns: Annotated[
        str | None,
        Option(metavar="A,B", help="The columns with the nodes: names, or numbers from 1."),
    ] = None,
    bipartite: Annotated[
        bool, Option("--bipartite", help="The two columns hold different kinds of node.")
    ] = False,
    ids: Annotated[
        bool, Option("--ids", help="Name nodes by id, where the file has labels too.")
    ] = False,
    sandbox: options.Backend = None,
    timeout: options.Timeout = None,
    memory: options.Memory = None,
    cpus: options.Cpus = None,
    packages: options.Packages = None,
    image: options.Image = None,
    config: options.Config = None,
    as_json: options.Json = False,
) -> None:
    """Find a network's missing links, or score given pairs."""
    from orchestrator.common.config import open_sandbox
    from orchestrator.linkpred.data.graphs import open_network
    from orchestrator.linkpred.data.readers import ReadOptions
    from orchestrator.linkpred.predict import PredictionRequest, with_memory_for
    from orchestrator.linkpred.programs import load_program

    source = load_program(method)
    labelled = open_network(
        graph, ReadOptions(encoding, delimiter, header, columns, bipartite, ids)
    )
    question = PredictionRequest(labelled, top, pairs, candidates, note, encoding)
    network = labelled.network
    with open_sandbox(config, **options.sandbox_flags(locals()), warm=0) as box:
        limits = box.limits if memory else with_memory_for(box.limits, network)
        links = question.answer(source, box.with_limits(limits))
    if as_json:
        print_json(
            {
                "method": method,
                "nodes": network.node_count,
                "links": len(network.links),
                "notes": question.notes,
                "predictions": [link._asdict() for link in links],
            }
        )
    else:
        _print_csv(links)


def _print_csv(links: Iterable[tuple[object, object, float]]) -> None:
    on_screen = sys.stdout.isatty()
    if isinstance(sys.stdout, io.TextIOWrapper) and not on_screen:
        sys.stdout.reconfigure(encoding="utf-8")
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(("source", "target", "score"))
    for *labels, score in links:
        cells = (spreadsheet_cell(str(label)) for label in labels)
        writer.writerow((*(map(printable, cells) if on_screen else cells), score))
