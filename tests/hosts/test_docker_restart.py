"""A real restart of the host's Docker engine."""

import subprocess
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from orchestrator.sandbox import Limits, Sandbox, SandboxSettings
from tests.support.sandboxes import Mark, eventually, printed

pytestmark = pytest.mark.host


def test_a_program_waits_out_a_restart_that_takes_half_a_minute():
    mark, units = Mark(), ["docker.socket", "docker.service"]
    sandbox = Sandbox(Limits(timeout=120), SandboxSettings("docker"))
    with ThreadPoolExecutor() as threads, sandbox:
        running = threads.submit(sandbox.run, f"{mark.code}import time; time.sleep(20); print(1)")
        assert eventually(mark.processes, 300)
        subprocess.run(["systemctl", "stop", *units], check=True)
        time.sleep(30)
        had_ended = running.done()
        subprocess.run(["systemctl", "start", *units], check=True)
        assert (had_ended, printed(running.result())) == (False, "1")
    assert subprocess.check_output(["docker", "ps", "--all", "--quiet"]) == b""
