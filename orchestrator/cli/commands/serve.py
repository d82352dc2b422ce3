"""`antevolve serve`."""

from typer import Typer

from orchestrator.cli.flags import Settings, with_settings
from orchestrator.common.settings import declared
from orchestrator.runs.settings import RUN_GROUPS
from orchestrator.sandbox import Limits, SandboxSettings
from orchestrator.service.settings import ServiceSettings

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
