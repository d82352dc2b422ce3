"""Predicted links, as CSV or JSON."""

import csv
import io
import sys
from collections.abc import Iterable, Sequence

from orchestrator.cli.output import print_json
from orchestrator.common.text import printable, spreadsheet_cell
from orchestrator.linkpred.predict import PredictedLink, PredictionRequest


def print_predictions(
    request: PredictionRequest, method: str, links: Sequence[PredictedLink], as_json: bool
) -> None:
    if as_json:
        sizes = {"nodes": request.network.node_count, "links": len(request.network.links)}
        predictions = [link._asdict() for link in links]
        print_json({"method": method, **sizes, "notes": request.notes, "predictions": predictions})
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
