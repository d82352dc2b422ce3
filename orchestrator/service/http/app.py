"""The routes: parse, call, answer. Those that block are plain functions, and get a thread."""

import asyncio
from collections.abc import Coroutine
from typing import Annotated, Any, TypeVar

from fastapi import APIRouter, Depends, FastAPI, Request, Response
from fastapi.responses import HTMLResponse, PlainTextResponse
from fastapi.security import HTTPBearer
from prometheus_client import generate_latest
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp

from orchestrator.service.core import Service
from orchestrator.service.http import schemas
from orchestrator.service.http.answers import Json, explain_failures
from orchestrator.service.http.guard import RequestGuard
from orchestrator.telemetry.exporter import registry_with
from sandbox_image import __version__

Result = TypeVar("Result")
# The page holds candidates' text. Whatever that does, it gets no network and not our origin.
_REPORT_POLICY = (
    "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data:; "
    "sandbox allow-scripts allow-downloads"
)


def create_app(service: Service, token: str | None) -> ASGIApp:
    app = FastAPI(
        title="AntEvolve",
        version=__version__,
        docs_url=None,  # Both pages would load their scripts from another site.
        redoc_url=None,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.service = service
    app.state.registry = registry_with(service.runs.collector)
    app.include_router(_api)
    app.include_router(_operations)
    explain_failures(app)
    return RequestGuard(app, token, service.settings.max_body_bytes)


async def _service(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


async def _open_service(request: Request) -> Service:
    service = await _service(request)
    service.require_open()
    return service


TheService = Annotated[Service, Depends(_service)]
OpenService = Annotated[Service, Depends(_open_service)]
_REFUSAL = {"model": schemas.Refusal, "description": "Refused; `detail` says why."}
_operations = APIRouter()
_api = APIRouter(
    prefix="/v1",
    dependencies=[Depends(HTTPBearer(auto_error=False))],  # For the schema: the gate checks it.
    responses={"4XX": _REFUSAL, 503: _REFUSAL},
)


@_api.post("/executions", response_model=schemas.ExecutionResult)
async def execute(body: schemas.ExecutionRequest, service: OpenService, request: Request) -> Json:
    """Run a Python program in a sandbox, and wait for it. Hanging up kills it."""
    work = service.executions.run(body.source, body.stdin, body.files, body.asked)
    return Json((await _while_connected(request, work)).to_json())


@_api.post(
    "/evaluations",
    status_code=202,
    response_model=schemas.Receipt,
    responses={200: {"model": schemas.Receipt, "description": "A duplicate of a finished one."}},
)
def submit_evaluation(body: schemas.EvaluationRequest, service: OpenService) -> Json:
    """Queue a candidate for lint, dedup and scoring."""
    receipt = service.evaluations.submit(body.source, body.asked)
    status = 200 if receipt["state"] == "finished" else 202
    return Json(receipt, status, {"Location": f"/v1/evaluations/{receipt['id']}"})


@_api.get("/evaluations/{id}", response_model=schemas.EvaluationResult)
def read_evaluation(id: str, service: TheService) -> Json:
    return Json(service.evaluations.read(id))


@_api.post("/runs", status_code=201, response_model=schemas.RunStatus)
def start_run(service: OpenService, body: schemas.RunRequest | None = None) -> Json:
    """Start an evolution run."""
    body = body or schemas.RunRequest()
    status = service.runs.start(body.asked, body.initial_source)
    return Json(status, 201, {"Location": f"/v1/runs/{status['id']}"})


@_api.get("/runs", response_model=list[schemas.RunStatus])
def list_runs(service: TheService) -> Json:
    """Every run, the oldest first."""
    return Json(service.runs.statuses())


@_api.get("/runs/{id}", response_model=schemas.RunStatus)
def read_run(id: str, service: TheService) -> Json:
    return Json(service.runs.status(id))


@_api.post("/runs/{id}/stop", response_model=schemas.RunStatus)
def stop_run(id: str, service: TheService) -> Json:
    """Answers once the run has stopped."""
    return Json(service.runs.stop(id))


@_api.post("/runs/{id}/resume", response_model=schemas.RunStatus)
def resume_run(id: str, service: OpenService, body: schemas.ResumeRequest | None = None) -> Json:
    """Go on with a run that has ended, however it did."""
    return Json(service.runs.resume(id, body.asked if body else {}))


@_api.get("/runs/{id}/best", response_model=schemas.BestProgram)
def read_best_program(id: str, service: TheService) -> Json:
    return Json(service.runs.best(id))


@_api.get("/runs/{id}/report", responses={200: {"content": {"text/html": {}}}})
def read_report(id: str, service: TheService) -> Response:
    """One self-contained page."""
    page = service.runs.report(id).encode(errors="replace")
    return HTMLResponse(page, headers={"Content-Security-Policy": _REPORT_POLICY})


@_operations.get("/healthz")
async def health() -> dict[str, str]:
    """The process answers."""
    return {"status": "ok"}


@_operations.get("/readyz", responses={503: _REFUSAL})
async def readiness(_service: OpenService) -> dict[str, str]:
    """It takes work."""
    return {"status": "ok"}


@_operations.get("/metrics", response_class=PlainTextResponse)
async def metrics(request: Request) -> Response:
    # Not among the routes' threads, which clients can use up.
    text = await asyncio.to_thread(generate_latest, request.app.state.registry)
    return Response(text, media_type="text/plain; version=0.0.4; charset=utf-8")


async def _while_connected(request: Request, work: Coroutine[Any, Any, Result]) -> Result:
    working, hang_up = asyncio.create_task(work), asyncio.ensure_future(request.receive())
    try:
        await asyncio.wait((working, hang_up), return_when=asyncio.FIRST_COMPLETED)
        if not working.done():
            raise ClientDisconnect
        return working.result()
    finally:
        working.cancel()
        hang_up.cancel()
