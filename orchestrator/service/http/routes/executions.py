"""Running code. These routes need no state, and are all that a replica serves."""

import asyncio
from collections.abc import Coroutine
from typing import Any

from fastapi import Request
from starlette.requests import ClientDisconnect

from orchestrator.service.http import schemas
from orchestrator.service.http.answers import Json
from orchestrator.service.http.routes.shared import Caller, OpenService, Result, client_router
from orchestrator.service.http.run_code import RunCodeRequest, RunCodeResult

router = client_router("")


@router.post("/v1/executions", response_model=schemas.ExecutionResult)
async def execute(
    body: schemas.ExecutionRequest, service: OpenService, client: Caller, request: Request
) -> Json:
    """Run a Python program in a sandbox, and wait for it. Hanging up kills it."""
    work = service.executions.run(client, body.jobs(), body.asked)
    (execution,) = await _while_connected(request, work)
    return Json(execution.to_json())


@router.post("/v1/executions/each", response_model=list[schemas.ExecutionResult])
async def execute_each(
    body: schemas.EachExecutionRequest, service: OpenService, client: Caller, request: Request
) -> Json:
    """Run a Python program once on each input, in order. A failure does not end the rest."""
    work = service.executions.run(client, body.jobs(), body.asked)
    return Json([execution.to_json() for execution in await _while_connected(request, work)])


@router.post("/run_code", response_model=RunCodeResult)
async def run_code(
    body: RunCodeRequest, service: OpenService, client: Caller, request: Request
) -> Json:
    """Run a Python program for a client of SandboxFusion."""
    work = service.executions.run(client, [body.job()], body.asked(service.executions.most_seconds))
    (execution,) = await _while_connected(request, work)
    return Json(body.answer(execution))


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
