"""Probes and metrics."""

import asyncio

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import generate_latest

from orchestrator.service.http.routes.shared import REFUSAL, TheService

router = APIRouter()


@router.get("/healthz")
async def health() -> dict[str, str]:
    """The process answers."""
    return {"status": "ok"}


@router.get("/readyz", responses={503: REFUSAL})
async def readiness(service: TheService) -> dict[str, str]:
    """It takes work, and can start sandboxes."""
    service.require_ready()
    return {"status": "ok"}


@router.get("/metrics", response_class=PlainTextResponse)
async def metrics(request: Request) -> Response:
    # Not among the routes' threads, which clients can use up.
    text = await asyncio.to_thread(generate_latest, request.app.state.registry)
    return Response(text, media_type="text/plain; version=0.0.4; charset=utf-8")
