"""What every route may ask for: the service, the client that calls, and a thread of its own."""

from collections.abc import Callable
from functools import cache
from typing import Annotated, Any, TypeVar

import anyio
from fastapi import APIRouter, Depends, Request
from fastapi.security import HTTPBearer

from orchestrator.service.clients import Client
from orchestrator.service.core import Service
from orchestrator.service.http import schemas
from orchestrator.service.http.guard import CLIENT_KEY
from orchestrator.service.jobs.stored_work import StoredWork

Result = TypeVar("Result")
REFUSAL: dict[str, Any] = {"model": schemas.Refusal, "description": "Refused; `detail` says why."}
_THREADS_OF_A_CLIENT = 8


def client_router(prefix: str) -> APIRouter:
    """Make a router whose schema says that it needs a token, which `RequestGuard` checks."""
    return APIRouter(
        prefix=prefix,
        dependencies=[Depends(HTTPBearer(auto_error=False))],
        responses={"4XX": REFUSAL, 503: REFUSAL},
    )


async def in_own_thread(client: Client, work: Callable[..., Result], *arguments: Any) -> Result:
    """Do slow work on the client's own threads, so that it can hold up no other request."""
    return await anyio.to_thread.run_sync(work, *arguments, limiter=_threads_of(client))


@cache
def _threads_of(_client: Client) -> anyio.CapacityLimiter:
    return anyio.CapacityLimiter(_THREADS_OF_A_CLIENT)


async def _service(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


async def _open_service(request: Request) -> Service:
    service = await _service(request)
    service.require_open()
    return service


async def _stored_work(request: Request) -> StoredWork:
    stored = (await _service(request)).stored
    assert stored is not None
    return stored


async def _caller(request: Request) -> Client:
    client: Client = request.scope[CLIENT_KEY]
    return client


TheService = Annotated[Service, Depends(_service)]
OpenService = Annotated[Service, Depends(_open_service)]
Stored = Annotated[StoredWork, Depends(_stored_work)]
Caller = Annotated[Client, Depends(_caller)]
TAKES_WORK = [Depends(_open_service)]
