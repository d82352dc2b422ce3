"""`antevolve serve`, `add-client` and `backup`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option, Typer

from orchestrator.cli.flags import Settings, with_settings
from orchestrator.cli.output import note
from orchestrator.common.settings import declared
from orchestrator.runs.settings import RUN_GROUPS
from orchestrator.sandbox import Limits, SandboxSettings
from orchestrator.service.settings import ClientSettings, ServiceSettings

app = Typer()
_OF_A_RUN = declared(*RUN_GROUPS).keys() - declared(Limits, SandboxSettings).keys()


@app.command()
@with_settings(
    ServiceSettings,
    *RUN_GROUPS,
    no_flags=_OF_A_RUN - {"max_cost", "data", "task"},
    helps={"max_cost": "The most that one run may spend."},
)
def serve(settings: Settings) -> None:
    """Serve executions, evaluations and runs over HTTP.

    The limits given here are each request's defaults, and also its ceilings.
    """
    from orchestrator.service.http import server

    server.serve(settings)


@app.command()
@with_settings(ClientSettings, has_config=False)
def add_client(
    name: Annotated[str, Argument(metavar="NAME", help="The client's name.")],
    clients: Annotated[Path, Option(metavar="FILE", help="The file of clients; it may be new.")],
    settings: Settings,
) -> None:
    """Give a client of the service a token, and print it. The file keeps only its hash."""
    from orchestrator.service.clients import add_client

    print(add_client(clients, name, settings))
    note(f"{name} is in {clients}. The token is shown only this once.")


@app.command()
def backup(
    source: Annotated[Path, Argument(metavar="FROM", help="A service's state, or a run's folder.")],
    target: Annotated[Path, Argument(metavar="TO", help="A folder that is new or empty.")],
) -> None:
    """Copy a service's state or a run, also while it is in use.

    The copy can take the place of the original. To restore it, back it up to that place.
    """
    from orchestrator.service.backup import back_up

    back_up(source, target)
    note(f"{target} is a whole copy of {source}.")
