"""`antevolve predict`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option, Typer

from orchestrator.cli.flags import Json, Settings, with_settings
from orchestrator.cli.output import note
from orchestrator.common.config import build
from orchestrator.linkpred.data.read_options import ReadOptions
from orchestrator.linkpred.prediction.settings import PredictionSettings
from orchestrator.sandbox import Limits, SandboxSettings

app = Typer()


@app.command()
@with_settings(
    PredictionSettings,
    ReadOptions,
    Limits,
    SandboxSettings,
    no_flags=("sandboxes",),
    helps={"top": "How many missing links to give; with --node, for each node."},
)
def predict(
    settings: Settings,
    graph: Annotated[
        str,
        Argument(
            metavar="GRAPH",
            help="A list of links or a matrix, as text or Excel; GML, GraphML, GEXF, Pajek, SIF, "
            "JSON or Matrix Market; - for standard input; or netzschleuder:NAME.",
        ),
    ],
    pairs: Annotated[
        Path | None, Option(metavar="FILE", help="Score these pairs instead, in their order.")
    ] = None,
    method: Annotated[
        str, Option(metavar="PROGRAM", help="A file, or a built-in method's name.")
    ] = "default",
    out: Annotated[
        Path | None,
        Option(metavar="FILE", help="Write CSV here; or the network, as .graphml or .gexf."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Find a network's missing links, or score given pairs."""
    from orchestrator.cli.views import predictions as view
    from orchestrator.linkpred.prediction.request import PredictionRequest
    from orchestrator.linkpred.prediction.scorer import with_memory_for
    from orchestrator.sandbox.sandbox import open_sandbox

    options, asked = build(ReadOptions, settings), build(PredictionSettings, settings)
    request = PredictionRequest(graph, options, asked, method, pairs, out, note)
    with open_sandbox(settings) as box:
        limits = (
            box.limits if "memory" in settings else with_memory_for(box.limits, request.network)
        )
        predictions = request.answer(box.with_limits(limits))
    view.note_check(predictions)
    if as_json:
        view.print_as_json(predictions, request.labelled, method)
    elif out is None:
        view.print_as_csv(predictions)
