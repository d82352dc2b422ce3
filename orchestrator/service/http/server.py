"""The service as a process: its socket, its signals and its end."""

import os
import signal
import socket
import sys
from collections.abc import Mapping
from contextlib import suppress
from threading import Thread
from typing import Any

import structlog
import uvicorn

from orchestrator.common.config import build, refuse_unknown
from orchestrator.common.errors import InputError, require
from orchestrator.common.settings import declared
from orchestrator.runs.settings import RUN_GROUPS
from orchestrator.sandbox.backend import Backend
from orchestrator.service.clients import Clients
from orchestrator.service.core import Service, open_service
from orchestrator.service.http.access import is_loopback
from orchestrator.service.http.app import create_app
from orchestrator.service.policy import Policy
from orchestrator.service.settings import ServiceSettings
from orchestrator.telemetry.logs import adopt_standard_logging

TOKEN_VARIABLE = "ANTEVOLVE_API_TOKEN"
_OPEN_FILES = 65536
log = structlog.get_logger()


def serve(values: Mapping[str, Any], backend: Backend | None = None) -> None:
    """Serve until SIGTERM or SIGINT, and drain. A second signal cuts the draining short."""
    own = declared(ServiceSettings)
    refuse_unknown(values, declared(ServiceSettings, *RUN_GROUPS))
    settings = build(ServiceSettings, values)
    clients = Clients(_token(), settings.clients)
    with _bind(settings, has_token=clients.need_tokens) as listener:
        policy = Policy(settings, {key: it for key, it in values.items() if key not in own})
        adopt_standard_logging()
        allow_many_files()
        with open_service(policy, clients, backend) as service:
            _answer_until_signal(service, listener)
    log.info("stopped")


def _answer_until_signal(service: Service, listener: socket.socket) -> None:
    config = uvicorn.Config(
        create_app(service),
        lifespan="off",
        ws="none",
        log_config=None,
        access_log=False,
        server_header=False,
        timeout_keep_alive=75,  # Longer than proxies keep a connection, or they meet it closed.
        timeout_graceful_shutdown=5,
    )
    server = uvicorn.Server(config)
    # Off the main thread uvicorn leaves the signals to us, so it still answers while we drain.
    thread = Thread(target=server.run, args=([listener],), name="http", daemon=True)
    signals: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda number, _frame: signals.append(number))
    listener.listen(config.backlog)
    thread.start()
    host, port = listener.getsockname()[:2]
    url = f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
    state = str(service.settings.state.absolute()) if service.stored else None
    log.info("listening", url=url, backend=service.sandbox.backend.name, state=state)
    while not signals:
        thread.join(0.1)
        if not thread.is_alive():
            raise RuntimeError("the HTTP server has died")
    log.info("draining", seconds=service.settings.drain_seconds)
    service.drain(unless=lambda: len(signals) > 1)
    server.should_exit = True
    thread.join()


def _token() -> str | None:
    token = os.environ.get(TOKEN_VARIABLE, "").strip()
    require(token.isascii() and token.isprintable(), f"{TOKEN_VARIABLE} must be plain ASCII")
    return token or None


def _bind(settings: ServiceSettings, *, has_token: bool) -> socket.socket:
    """Bind without listening, so that a client is refused and not kept until all is ready."""
    host, port, listener = settings.host.strip("[]"), settings.port, None
    try:
        found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
        family, kind, protocol, _, address = min(found, key=lambda it: it[0] != socket.AF_INET)
        require(
            has_token or is_loopback(str(address[0])),
            f"whoever reaches {host} could run code and spend money here: set {TOKEN_VARIABLE} "
            "to a long secret, name a file of --clients, or listen on 127.0.0.1",
        )
        listener = socket.socket(family, kind, protocol)
        if sys.platform != "win32":  # There it would let two services share the port.
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind(address)
    except (OSError, UnicodeError) as error:
        if listener:
            listener.close()
        cause = getattr(error, "strerror", error)
        raise InputError(f"cannot listen on {host!r}, port {port}: {cause}") from None
    return listener


def allow_many_files() -> None:
    """Raise the limit on open files, usually 1,024: each client and sandbox holds a few."""
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        wanted = _OPEN_FILES if hard == resource.RLIM_INFINITY else min(hard, _OPEN_FILES)
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, wanted), hard))
