"""`antevolve report`, `show` and `export`: three views of a run's store."""

import sys
from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option, Typer

from orchestrator.cli.flags import Json, RunFolder
from orchestrator.cli.output import note, print_json
from orchestrator.common.text import printable

app = Typer()


@app.command()
def report(
    runs: Annotated[list[Path], Argument(metavar="RUN...", help="One run, or several to compare.")],
    out: Annotated[
        Path,
        Option(metavar="FILE", help="The page; with .png, .svg or .pdf, only its main figure."),
    ] = Path("report.html"),
) -> None:
    """Write one self-contained HTML page about a run."""
    from orchestrator.report.page import write_report

    write_report(runs, out)
    note(f"wrote {out}")


@app.command()
def show(
    run: RunFolder,
    index: Annotated[
        int | None, Argument(metavar="[INDEX]", help="An accepted program's index.")
    ] = None,
    candidate: Annotated[
        int | None, Option(metavar="ID", help="Any candidate, a rejected one too, by its id.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Print everything about one candidate, or list them all."""
    from orchestrator.cli.views.candidates import print_candidate, print_candidates
    from orchestrator.common.errors import require
    from orchestrator.evolution.reader import RunReader
    from orchestrator.report.export import diff_from_parent, record

    require(index is None or candidate is None, "give either INDEX or --candidate")
    with RunReader(run) as reader:
        if index is not None:
            chosen = reader.program(index)
        elif candidate is not None:
            chosen = reader.candidate(candidate)
        else:
            require(not as_json, "name a program; `antevolve export` gives them all as JSON")
            print_candidates(reader.candidates())
            return
        fields = record(reader, chosen) | {"diff": diff_from_parent(reader, chosen)}
    (print_json if as_json else print_candidate)(fields)


@app.command()
def export(
    run: RunFolder,
    out: Annotated[Path | None, Option(metavar="FILE", help="By default, standard output.")] = None,
    form: Annotated[
        Literal["jsonl", "csv"] | None,
        Option("--format", help="By default csv for a FILE.csv, and otherwise jsonl."),
    ] = None,
) -> None:
    """Write every candidate in full, as JSON Lines or CSV."""
    from contextlib import nullcontext

    from orchestrator.common.files import writing
    from orchestrator.evolution.reader import RunReader
    from orchestrator.report.export import csv_lines, json_lines

    is_csv = form == "csv" if form else bool(out and out.suffix.lower() == ".csv")
    with RunReader(run) as reader, writing(out) if out else nullcontext(sys.stdout.buffer) as file:
        for line in (csv_lines if is_csv else json_lines)(reader):
            file.write((printable(line) if file.isatty() else line).encode())
