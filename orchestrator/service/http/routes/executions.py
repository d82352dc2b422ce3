"""Running code. These routes need no state, and are all that a replica serves."""

import asyncio
from collections.abc import Coroutine
from typing import Any

from fastapi import Request
from starlette.requests import ClientDisconnect

from orchestrator.service.http import schemas
from orchestrator.service.http.answers import Json
from orchestrator.service.http.routes.shared import Caller, OpenService, Result, client_router

router = client_router("")


@router.post("/v1/executions", response_model=schemas.ExecutionResult)
async def execute(
    body: schemas.ExecutionRequest, service: OpenService, client: Caller, request: Request
) -> Json:
    """Run a Python program in a sandbox, and wait for it. Hanging up kills it."""
    work = service.executions.run(client, body.source, body.stdin, body.files, body.asked)
    return Json((await _while_connected(request, work)).to_json())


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
