from contextlib import ExitStack, closing
from threading import Event

import pytest

from orchestrator.proposers.factory import open_proposer
from orchestrator.proposers.models import calls
from orchestrator.proposers.settings import ProposerSettings
from orchestrator.sandbox import Limits
from tests.support.model_server import WIRES
from tests.support.proposing import TASK, mutation


@pytest.fixture(params=WIRES)
def wire(request):
    return request.param


@pytest.fixture
def server(model_server, monkeypatch):
    monkeypatch.setattr(calls, "FIRST_BACKOFF", 0.001)
    return model_server


@pytest.fixture
def connect(server, wire):
    """Opens a proposer on the server, through the real SDK of each wire format in turn."""

    def open_with(**more):
        proposer = open_proposer(ProposerSettings(**server.settings(wire) | more), TASK, Limits())
        return opened.enter_context(closing(proposer))

    with ExitStack() as opened:
        yield open_with


@pytest.fixture
def ask(server, connect):
    """The proposal that comes of the server's doing these things."""

    def propose(*actions, request=None, **settings):
        server.script(*actions)
        return connect(**settings).propose(request or mutation(), Event())

    return propose
