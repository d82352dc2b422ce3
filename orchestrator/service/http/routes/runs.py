"""Evolution runs."""

from typing import Annotated

from fastapi import Depends, Response
from fastapi.responses import HTMLResponse

from orchestrator.service.http import schemas
from orchestrator.service.http.answers import Json
from orchestrator.service.http.routes.shared import (
    TAKES_WORK,
    Caller,
    Stored,
    client_router,
    in_own_thread,
)
from orchestrator.service.jobs.client_runs import ClientRuns

# The page holds candidates' text. Whatever that does, it gets no network and not our origin.
_REPORT_POLICY = (
    "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data:; "
    "sandbox allow-scripts allow-downloads"
)
router = client_router("/v1/runs")


async def _callers_runs(work: Stored, client: Caller) -> ClientRuns:
    return work.runs_of(client)


CallersRuns = Annotated[ClientRuns, Depends(_callers_runs)]


@router.post("", status_code=201, dependencies=TAKES_WORK, response_model=schemas.RunStatus)
async def start_run(
    runs: CallersRuns, client: Caller, body: schemas.RunRequest | None = None
) -> Json:
    """Start an evolution run."""
    body = body or schemas.RunRequest()
    status = await in_own_thread(client, runs.start, body.asked, body.initial_source)
    return Json(status, 201, {"Location": f"/v1/runs/{status['id']}"})


@router.get("", response_model=list[schemas.RunStatus])
def list_runs(runs: CallersRuns) -> Json:
    """List your runs, the oldest first. An operator gets everyone's."""
    return Json(runs.statuses())


@router.get("/{id}", response_model=schemas.RunStatus)
def read_run(id: str, runs: CallersRuns) -> Json:
    return Json(runs.status(id))


@router.delete("/{id}", status_code=204)
def delete_run(id: str, runs: CallersRuns) -> None:
    """Remove a run that is not running, with its folder. What it has spent still counts."""
    runs.remove(id)


@router.post("/{id}/stop", response_model=schemas.RunStatus)
def stop_run(id: str, runs: CallersRuns) -> Json:
    """Stop a run. The answer comes once it has stopped."""
    return Json(runs.stop(id))


@router.post("/{id}/resume", dependencies=TAKES_WORK, response_model=schemas.RunStatus)
async def resume_run(
    id: str, runs: CallersRuns, client: Caller, body: schemas.ResumeRequest | None = None
) -> Json:
    """Go on with a run that has ended, however it did."""
    return Json(await in_own_thread(client, runs.resume, id, body.asked if body else {}))


@router.get("/{id}/best", response_model=schemas.BestProgram)
def read_best_program(id: str, runs: CallersRuns) -> Json:
    return Json(runs.best(id))


@router.get("/{id}/report", responses={200: {"content": {"text/html": {}}}})
async def read_report(id: str, runs: CallersRuns, client: Caller) -> Response:
    """Get the run's report, as one self-contained page."""
    page = (await in_own_thread(client, runs.report, id)).encode(errors="replace")
    return HTMLResponse(page, headers={"Content-Security-Policy": _REPORT_POLICY})
