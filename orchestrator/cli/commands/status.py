"""`antevolve status` and `best`. Both work while the run goes on."""

import sys

from typer import Typer

from orchestrator.cli.flags import Json, RunFolder
from orchestrator.cli.output import print_json
from orchestrator.common.text import printable

app = Typer()


@app.command()
def status(run: RunFolder, as_json: Json = False) -> None:
    """Print a run's figures."""
    from orchestrator.cli.views.runs import print_summary
    from orchestrator.evolution.reader import RunReader

    with RunReader(run) as reader:
        print_summary(reader.summary(), run, as_json)


@app.command()
def best(run: RunFolder, as_json: Json = False) -> None:
    """Print the source of a run's best program."""
    from orchestrator.evolution.reader import RunReader

    with RunReader(run) as reader, reader.snapshot():
        source, figures = reader.best_source(), reader.best()
    if as_json:
        print_json(vars(figures) | {"source": source})
    elif sys.stdout.isatty():
        sys.stdout.write(printable(source))
    else:
        sys.stdout.buffer.write(source.encode())
