"""`antevolve serve`."""

from pathlib import Path
from typing import Annotated

from typer import Option, Typer

from orchestrator.cli import options

app = Typer()


@app.command()
def serve(
    host: Annotated[
        str | None,
        Option(
            metavar="ADDRESS",
            help="Any but loopback needs ANTEVOLVE_API_TOKEN.  [default: 127.0.0.1]",
        ),
    ] = None,
    port: Annotated[
        int | None, Option(metavar="P", help="0 takes a free one.  [default: 8000]")
    ] = None,
    state: Annotated[
        Path | None,
        Option(metavar="DIR", help="For evaluations and runs.  [default: antevolve-state]"),
    ] = None,
    max_queue: Annotated[
        int | None, Option(metavar="N", help="Requests that may wait.  [default: 100]")
    ] = None,
    max_cost: Annotated[
        float | None, Option(metavar="USD", help="The most that one run may spend.")
    ] = None,
    data: options.Data = None,
    task: options.TaskFolder = None,
    sandbox: options.Backend = None,
    timeout: options.Timeout = None,
    memory: options.Memory = None,
    cpus: options.Cpus = None,
    packages: options.Packages = None,
    image: options.Image = None,
    config: options.Config = None,
) -> None:
    """Serve executions, evaluations and runs over HTTP.

    The limits given here are each request's defaults, and also its ceilings. --config takes
    these settings and more: see docs/service.md.
    """
    flags = options.settings_among(locals(), besides=())
    from orchestrator.common.config import gather
    from orchestrator.service.http import server

    server.serve(gather(config, flags))
