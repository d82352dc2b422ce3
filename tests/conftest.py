import os
import signal
import ssl
import subprocess
import sys

import pytest
import structlog
from hypothesis import settings

from orchestrator.sandbox import Limits, Sandbox, SandboxSettings
from tests.support.model_server import ModelServer

# Tests run side by side, and threads that spin for a busy core make small fits ten times as slow.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", LOKY_MAX_CPU_COUNT="1")

# A suite started in the background ignores Ctrl-C, and so would the commands that tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")

PROVIDER_VARIABLES = (
    *("GEMINI_API_KEY", "GOOGLE_API_KEY", "GOOGLE_GEMINI_BASE_URL"),
    *("GOOGLE_GENAI_USE_VERTEXAI", "GOOGLE_GENAI_USE_ENTERPRISE"),
    *("OPENAI_API_KEY", "OPENAI_BASE_URL", "OPENROUTER_API_KEY", "AZURE_OPENAI_API_KEY"),
)


def pytest_addoption(parser):
    parser.addoption(
        "--way", action="append", help="run the conformance tests only on this backend"
    )


@pytest.fixture(autouse=True)
def no_real_keys(request, monkeypatch):
    """Only a test marked `live` may spend the developer's money."""
    if not request.node.get_closest_marker("live"):
        for key in (*PROVIDER_VARIABLES, "ANTEVOLVE_API_TOKEN"):
            monkeypatch.delenv(key, raising=False)


@pytest.fixture(scope="session")
def sandbox():
    with Sandbox(Limits(timeout=120), SandboxSettings(sandbox="local", warm=0)) as sandbox:
        yield sandbox


@pytest.fixture
def model_server(monkeypatch):
    """A stand-in for a model's server, whose keys are set."""
    # It speaks plain HTTP, and reading the certificates is a quarter of a short test's work.
    monkeypatch.setattr(ssl.SSLContext, "load_verify_locations", lambda *_, **__: None)
    with ModelServer() as server:
        for name, value in server.env.items():
            monkeypatch.setenv(name, value)
        yield server


@pytest.fixture
def antevolve(tmp_path):
    """Runs the command in an empty folder, and checks its exit code."""

    def run(*arguments, expect=0, stdin="", env=None):
        result = subprocess.run(
            [sys.executable, "-m", "orchestrator", *map(str, arguments)],
            input=stdin,
            capture_output=True,
            text=True,
            cwd=tmp_path,
            env={**os.environ, **(env or {})},
            timeout=600,
        )
        assert result.returncode == expect, f"{result.stdout}\n{result.stderr}"
        return result

    return run


@pytest.fixture
def antevolve_in_process(tmp_path, monkeypatch, capsys):
    """The same in this process, where it need not import everything again for each command."""
    from orchestrator.cli import main

    def run(*arguments, expect=0):
        monkeypatch.setattr(sys, "argv", ["antevolve", *map(str, arguments)])
        capsys.readouterr()
        with pytest.raises(SystemExit) as ending:
            main()
        result = subprocess.CompletedProcess(sys.argv, ending.value.code, *capsys.readouterr())
        assert result.returncode == expect, f"{result.stdout}\n{result.stderr}"
        return result

    monkeypatch.chdir(tmp_path)
    logging = structlog.get_config() if structlog.is_configured() else None
    yield run
    structlog.reset_defaults()
    if logging:
        structlog.configure(**logging)
