"""Executions, and what every request must pass."""

import asyncio
import socket

import pytest

from orchestrator.service.clients import Clients
from orchestrator.service.http.access import PUBLIC_PATHS, Access
from orchestrator.service.http.guard import RequestGuard
from tests.support.sandboxes import Mark, eventually
from tests.support.service import TOKEN

EXECUTIONS = "/v1/executions"
UNDER_WAY = 'antevolve_queue_depth{queue="executions"}'


def test_an_execution_gives_the_json_of_exec(service):
    source = "print(input(), open('data/é.txt').read())"
    body = {"source": source, "stdin": "in", "files": {"data/é.txt": "São"}, "memory": "256M"}
    result = service.post(EXECUTIONS, body).json
    assert (result["status"], result["stdout"], result["exit_code"]) == ("ok", "in São\n", 0)
    described = service.get("/openapi.json").json["components"]["schemas"]["ExecutionResult"]
    assert result.keys() == described["properties"].keys()


def test_a_program_that_fails_is_an_answer_not_an_error(service):
    answer = service.post(EXECUTIONS, {"source": "import time; time.sleep(60)", "timeout": 0.2})
    assert (answer.code, answer.json["status"]) == (200, "timeout")


def test_a_program_cannot_see_the_token(service):
    result = service.post(EXECUTIONS, {"source": "import os; print(os.environ)"}).json
    assert "HOME" in result["stdout"]
    assert TOKEN not in result["stdout"]


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ({}, "source: Field required"),
        ({"source": 1}, "source: Input should be a valid string"),
        ({"source": "", "timeout": 301}, "timeout may be at most 300"),
        ({"source": "", "timeout": -1}, "timeout must be above 0"),
        ({"source": "", "timeout": True}, "timeout: Input should be a valid number"),
        ({"source": "", "memory": "3G"}, "memory may be at most 2G"),
        ({"source": "", "memory": "lots"}, "is not a size"),
        ({"source": "", "sandbox": "local"}, "sandbox: not something that a request can set"),
        ({"source": "", "files": {"../x": ""}}, "not a plain relative path"),
        ({"source": "'\ud800'"}, "nicode"),
        (b'{"source": "", "timeout": NaN}', "finite"),
        (b'{"source": ', "not JSON"),
        (b"[]", "the body"),
    ],
)
def test_a_bad_request_is_told_the_cause(service, body, cause):
    answer = service.post(EXECUTIONS, body)
    assert answer.code == 422
    assert cause in answer.json["detail"]


@pytest.mark.parametrize("body", [b"[" * 60_000, b'{"source": "\xff"}', b"1" * 60_000], ids=len)
def test_a_body_that_cannot_be_parsed_is_the_clients_fault(service, body):
    assert service.post(EXECUTIONS, body).code == 400


@pytest.mark.parametrize("header", [None, "Bearer", "Bearer wrong", f"Basic {TOKEN}", "Bearer é"])
def test_all_but_the_probes_and_metrics_needs_the_token(service, header):
    paths = service.get("/openapi.json", Authorization=None).json["paths"]
    for path, methods in paths.items():
        for method in methods:
            answer = service.request(method.upper(), path, Authorization=header)
            assert answer.code == (200 if path in PUBLIC_PATHS else 401), path


def test_a_body_past_the_limit_is_refused_whether_or_not_it_says_its_length(service):
    fitting = b'{"source": "print(1)"}'.ljust(64 * 1024)
    assert service.post(EXECUTIONS, iter([fitting[:9], fitting[9:]])).json["stdout"] == "1\n"
    for body in (fitting + b" ", iter([fitting, b" "]), fitting * 100, iter([fitting] * 100)):
        answer = service.post(EXECUTIONS, body, Connection="close")
        assert (answer.code, answer.json["detail"]) == (413, "the body is over the limit of 64K")


@pytest.mark.parametrize("kind", [None, "text/plain", "application/x-www-form-urlencoded"])
def test_a_body_that_a_web_form_could_send_is_refused(service, kind):
    assert service.post(EXECUTIONS, {"source": ""}, Content_Type=kind).code == 415


@pytest.mark.parametrize(
    ("headers", "code"),
    [
        ({"host": "localhost:8000"}, 204),
        ({"host": "[::1]:8000"}, 204),
        ({"host": "127.0.0.1:8000", "origin": "http://127.0.0.1:8000"}, 204),
        ({"host": "127.0.0.1:8000", "origin": "http://127.0.0.1:3000"}, 403),
        ({"host": "127.0.0.1:8000", "origin": "null"}, 403),
        ({"host": "localhost.example"}, 403),
        ({"host": "rebound.example", "origin": "http://rebound.example"}, 403),
        ({"host": "[::1"}, 403),
    ],
)
def test_without_a_token_no_web_page_is_answered(headers, code):
    sent = []

    async def route(_scope, _receive, send):
        await send({"type": "http.response.start", "status": 204, "headers": []})

    async def receive():
        return {"type": "http.request"}

    async def send(message):
        sent.append(message)

    raw = [(name.encode(), value.encode()) for name, value in headers.items()]
    scope = {"type": "http", "method": "POST", "path": "/v1/runs", "headers": raw}
    asyncio.run(RequestGuard(route, Access(Clients()), 1024)(scope, receive, send))
    assert sent[0]["status"] == code


def test_a_full_queue_gives_429_while_probes_answer_and_hanging_up_empties_it(service):
    earlier = len(service.logged())  # Other tests make runs fail on purpose.
    mark = Mark()
    sleeper = {"source": mark.code + "import time; time.sleep(300)"}
    clients = [service.send("POST", EXECUTIONS, sleeper) for _ in range(4)]
    assert eventually(lambda: len(mark.processes()) == 2, 120)
    assert eventually(lambda: service.metrics()["antevolve_sandbox_queue_depth"] == 2)

    refused = service.post(EXECUTIONS, {"source": ""})
    assert (refused.code, refused.headers["Retry-After"]) == (429, "2")
    assert service.get("/healthz").code == service.get("/readyz").code == 200
    assert service.metrics()[UNDER_WAY] == 4

    for client in clients:
        client.close()
    assert eventually(lambda: service.metrics()[UNDER_WAY] == 0 and not mark.processes())
    assert service.post(EXECUTIONS, {"source": ""}).json["status"] == "ok"
    assert not [line for line in service.logged()[earlier:] if line["level"] == "error"]


def test_the_http_servers_own_complaints_are_json_too(service):
    with socket.create_connection(("127.0.0.1", service.port)) as connection:
        connection.sendall(b"not HTTP\r\n\r\n")
        assert b" 400 " in connection.recv(100)
    assert any(line.get("logger") == "uvicorn.error" for line in service.logged())
