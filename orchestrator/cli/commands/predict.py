"""`antevolve predict`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option, Typer

from orchestrator.cli.flags import Json, Settings, with_settings
from orchestrator.cli.output import note
from orchestrator.sandbox import Limits, SandboxSettings

app = Typer()


@app.command()
@with_settings(Limits, SandboxSettings, no_flags=("sandboxes",))
def predict(
    settings: Settings,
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
    as_json: Json = False,
) -> None:
    """Find a network's missing links, or score given pairs."""
    from orchestrator.cli.views.predictions import print_predictions
    from orchestrator.linkpred.data.graphs import open_network
    from orchestrator.linkpred.data.readers import ReadOptions
    from orchestrator.linkpred.predict import PredictionRequest, with_memory_for
    from orchestrator.linkpred.programs import load_program
    from orchestrator.sandbox.sandbox import open_sandbox

    source = load_program(method)
    labelled = open_network(
        graph, ReadOptions(encoding, delimiter, header, columns, bipartite, ids)
    )
    request = PredictionRequest(labelled, top, pairs, candidates, note, encoding)
    with open_sandbox(settings) as box:
        limits = (
            box.limits if "memory" in settings else with_memory_for(box.limits, request.network)
        )
        links = request.answer(source, box.with_limits(limits))
    print_predictions(request, method, links, as_json)
