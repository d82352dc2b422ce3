"""What graders send: arguments, files, many inputs, and SandboxFusion's requests."""

from base64 import b64decode, b64encode

import pytest
import sandbox_fusion as fusion

from tests.support.service import Server

DATA = bytes(range(256))
ENCODED = b64encode(DATA).decode()
REVERSE = "open('out.bin', 'wb').write(open('data/in.bin', 'rb').read()[::-1])"


def test_an_execution_takes_arguments_variables_and_bytes_and_returns_files(service):
    body = {
        "source": f"import os, sys; print(sys.argv[1], os.environ['A']); {REVERSE}",
        "args": ["x"],
        "env": {"A": "y"},
        "files_base64": {"data/in.bin": ENCODED},
        "fetch": ["*.bin"],
    }
    result = service.post("/v1/executions", body).json
    assert result["stdout"] == "x y\n"
    assert {path: b64decode(it) for path, it in result["files"].items()} == {"out.bin": DATA[::-1]}


def test_each_input_gets_a_result(service):
    body = {"source": "exec(input())", "inputs": ["while 1: 1", "", "print(1)"], "cpu_time": 0.3}
    results = service.post("/v1/executions/each", body).json
    assert [result["status"] for result in results] == ["timeout", "error", "ok"]
    assert "CPU time" in results[0]["message"]


@pytest.mark.slow
def test_the_results_of_one_request_are_bounded(service):
    body = {"source": "open('f', 'w').truncate(30 * 2**20)", "inputs": [""] * 3, "fetch": ["f"]}
    results = service.post("/v1/executions/each", body).json
    assert [(it["status"], len(it["files"])) for it in results] == [
        *[("ok", 1)] * 2,
        ("output_limit", 0),
    ]


@pytest.mark.parametrize(
    ("path", "body", "cause"),
    [
        ("/v1/executions", {"fetch": ["../x"]}, "relative"),
        ("/v1/executions", {"env": {"A=": ""}}, "name of a variable"),
        ("/v1/executions", {"files_base64": {"a": "é!"}}, "not base64"),
        ("/v1/executions", {"files": {"a": ""}, "files_base64": {"a": ""}}, "and in"),
        ("/v1/executions/each", {"inputs": [""] * 1001}, "at most 1000"),
        ("/v1/executions/each", {"inputs": [""], "timeout": 301}, "at most 300"),
        ("/run_code", {"language": "cpp"}, "only python"),
        ("/run_code", {"run_timeout": 301}, "at most 300"),
        ("/run_code", {"memory_limit_MB": 9999}, "at most 2G"),
        ("/run_code", {"fetch_files": ["/etc/passwd"]}, "relative"),
    ],
)
def test_a_request_that_cannot_be_met_is_refused_with_the_cause(service, path, body, cause):
    program = {"code": "", "language": "python"} if path == "/run_code" else {"source": ""}
    answer = service.post(path, program | body)
    assert (answer.code, cause in answer.json["detail"]) == (422, True), answer.text


def test_run_code_needs_the_token(service):
    body = {"code": "", "language": "python"}
    assert service.request("POST", "/run_code", body, Authorization=None).code == 401
    assert service.request("POST", "/run_code", body).code == 200


@pytest.fixture(scope="module")
def run_code(tmp_path_factory):
    """SandboxFusion's own client, on a real service."""
    with Server(tmp_path_factory.mktemp("fusion"), memory="128M") as server:

        def run(code, language="python", **fields):
            request = fusion.RunCodeRequest(code=code, language=language, **fields)
            return fusion.run_code(request, server.url, max_attempts=1)

        yield run


def test_the_client_sends_input_and_files_and_gets_files_back(run_code):
    files = {"data/in.bin": ENCODED, "nothing": None}
    wanted = ["./out.bin", "absent", "*.bin"]
    answer = run_code(f"print(input()); {REVERSE}", stdin="a", files=files, fetch_files=wanted)
    assert (answer.status, answer.run_result.stdout) == (fusion.RunStatus.Success, "a\n")
    assert answer.files == {"./out.bin": b64encode(DATA[::-1]).decode()}


@pytest.mark.parametrize(
    ("code", "timeout", "summary"),
    [
        ("pass", 60, "fine"),
        ("exit(3)", 60, "failed"),
        ("b'x' * 2**28", 60, "failed"),
        ("print('x' * 2**20)", 60, "failed"),
        ("while True: pass", 0.2, "late"),
    ],
)
def test_the_client_understands_each_ending(run_code, code, timeout, summary):
    mapping = fusion.SummaryMapping(Success="fine", RunFailed="failed", RunTimeout="late")
    answer = run_code(code, run_timeout=timeout)
    assert fusion.summary_run_code_result(answer, mapping) == summary
    assert (answer.status == fusion.RunStatus.Success) == (summary == "fine")


def test_the_client_hears_that_another_language_is_refused(run_code):
    with pytest.raises(Exception, match="'cpp' cannot be run here"):
        run_code("int main() {}", language="cpp")
