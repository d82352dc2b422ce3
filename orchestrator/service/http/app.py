"""Puts the routes together, behind the guard."""

from fastapi import FastAPI
from starlette.types import ASGIApp

from orchestrator.service.collector import ServiceCollector
from orchestrator.service.core import Service
from orchestrator.service.http.access import Access
from orchestrator.service.http.answers import explain_failures
from orchestrator.service.http.guard import RequestGuard
from orchestrator.service.http.routes import evaluations, executions, operations, runs
from orchestrator.telemetry.exporter import registry_with
from sandbox_image import __version__


def create_app(service: Service) -> ASGIApp:
    app = FastAPI(
        title="AntEvolve",
        version=__version__,
        docs_url=None,  # Both pages would load their scripts from another site.
        redoc_url=None,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.service = service
    app.state.registry = registry_with(ServiceCollector(service))
    for routes in (executions, *((evaluations, runs) if service.stored else ()), operations):
        app.include_router(routes.router)
    explain_failures(app, executions_only=not service.stored)
    access = Access(service.clients, private_metrics=service.settings.private_metrics)
    return RequestGuard(app, access, service.settings.max_body_bytes)
