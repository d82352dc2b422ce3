"""Many clients, and odd ones."""

import subprocess
import sys
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import pytest

from tests.support.service import TOKEN, Server, solver

pytestmark = pytest.mark.slow
CLIENTS = 200


def test_200_clients_at_once_get_right_answers_or_429(tmp_path, task):
    together = Barrier(CLIENTS)

    def client(number):
        is_execution = number % 4 > 0
        path = "/v1/executions" if is_execution else "/v1/evaluations"
        source = f"print({number} * 2)" if is_execution else solver(number)
        together.wait()
        answer = service.post(path, {"source": source})
        if answer.code == 429:
            assert int(answer.headers["Retry-After"]) > 0
        elif is_execution:
            assert (answer.json["status"], answer.json["stdout"]) == ("ok", f"{number * 2}\n")
        return answer

    with (
        Server(tmp_path, task=task, sandboxes=2, max_queue=20) as service,
        ThreadPoolExecutor(CLIENTS) as clients,
    ):
        answers = list(clients.map(client, range(CLIENTS)))
        for number, answer in enumerate(answers):
            if answer.code == 202:
                assert service.result(answer)["score"] == number
        codes, metrics = Counter(answer.code for answer in answers), service.metrics()
        assert not [line for line in service.logged() if line["level"] != "info"]
    assert codes.keys() == {200, 202, 429}
    assert min(codes[200], codes[202]) >= 22
    assert metrics['antevolve_http_requests_total{code="429"}'] == codes[429]


def test_schemathesis_finds_no_server_error_and_no_answer_outside_the_schema(tmp_path):
    pytest.importorskip("schemathesis")
    (tmp_path / "ring.txt").write_text("".join(f"{n} {(n + 1) % 30}\n" for n in range(30)))
    cheap = "def predict(node_count, links, pairs):\n    return [1] * len(pairs)\n"
    (tmp_path / "initial.py").write_text(cheap)
    settings = {"data": "ring.txt", "initial": "initial.py", "programs": 1, "timeout": 20}
    checks = ("not_a_server_error", "status_code_conformance", "response_schema_conformance")
    with Server(tmp_path, token=TOKEN, **settings) as service:
        result = subprocess.run(
            [
                *(sys.executable, "-m", "schemathesis.cli", "run", f"{service.url}/openapi.json"),
                *("--header", f"Authorization: Bearer {TOKEN}", "--checks", ",".join(checks)),
                *("--phases", "examples,coverage,fuzzing", "--max-examples", "25", "--seed", "0"),
                *("--request-timeout", "120", "--suppress-health-check", "all", "--no-shrink"),
            ],
            cwd=tmp_path,
            env={"NO_PROXY": "127.0.0.1"},
            capture_output=True,
            text=True,
            timeout=900,
        )
        assert result.returncode == 0, result.stdout + result.stderr
        assert not [line for line in service.logged() if "exception" in line]
        assert {200, 201, 202, 404, 422} <= {line["code"] for line in service.logged("request")}
