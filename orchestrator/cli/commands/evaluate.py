"""`antevolve evaluate`."""

from typer import Typer

from orchestrator.cli.flags import Json, Program, Settings, with_settings
from orchestrator.cli.output import exit_for
from orchestrator.common.settings import declared
from orchestrator.linkpred.settings import SplitSettings
from orchestrator.runs.settings import RUN_GROUPS
from orchestrator.sandbox import Limits, SandboxSettings
from orchestrator.tasks.settings import FOREIGN_KEYS

app = Typer()
_OF_A_RUN = declared(*RUN_GROUPS).keys() - declared(SplitSettings, Limits, SandboxSettings).keys()


@app.command()
@with_settings(*RUN_GROUPS, no_flags=_OF_A_RUN - {"task", *FOREIGN_KEYS} | {"sandboxes"})
def evaluate(settings: Settings, program: Program, as_json: Json = False) -> None:
    """Score one program, as a run would."""
    from orchestrator import api
    from orchestrator.cli.views.runs import print_evaluation

    result = api.evaluate(program, **settings)
    print_evaluation(result, as_json)
    exit_for(result.status, result.message)
