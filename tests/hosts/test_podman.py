"""What is particular to rootless Podman, against a real one."""

import os
import subprocess
import sys

import pytest

from orchestrator.common.errors import SandboxError
from orchestrator.sandbox import Limits, Sandbox, SandboxSettings
from orchestrator.sandbox.doctor import examine
from tests.support.sandboxes import Mark, eventually, printed

pytestmark = pytest.mark.host


def in_podman(**settings):
    limits = Limits(timeout=120, memory="128M", cpus=0.5, processes=20)
    return Sandbox(limits, SandboxSettings("docker", warm=0, **settings))


def test_doctor_finds_every_limit_held_and_has_no_advice():
    with in_podman() as sandbox:
        diagnosis = examine(sandbox)
    assert (diagnosis.works, diagnosis.advice) == (True, ""), diagnosis


def test_the_kernel_has_the_limits_that_podman_says_it_cannot_set():
    files = ["memory.max", "memory.swap.max", "cpu.max", "pids.max"]
    with in_podman() as sandbox:
        result = sandbox.run(f"for n in {files}: print(open('/sys/fs/cgroup/' + n).read(), end='')")
    assert printed(result).splitlines() == [str(2**27), "0", "50000 100000", "20"]


def test_a_runtime_that_it_would_ignore_is_refused():
    with pytest.raises(SandboxError, match="would ignore the setting runtime"):
        in_podman(runtime="runsc")


def test_the_engines_proxy_does_not_reach_a_program(tmp_path, monkeypatch):
    address, proxy = f"unix://{tmp_path}/socket", "http://user:secret@127.0.0.1:1"
    environment = os.environ | {"http_proxy": proxy, "HTTPS_PROXY": proxy}
    with subprocess.Popen(["podman", "system", "service", "-t0", address], env=environment) as it:
        try:
            assert eventually((tmp_path / "socket").exists, 120)
            monkeypatch.setenv("DOCKER_HOST", address)
            with in_podman() as sandbox:
                assert "secret" not in printed(sandbox.run("import os; print(os.environ)"))
        finally:
            it.terminate()


def test_no_program_outlives_a_killed_orchestrator():
    mark = Mark()
    command = [sys.executable, "-m", "orchestrator", "exec", "-", "--sandbox", "docker"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, text=True) as orchestrator:
        orchestrator.stdin.write(f"{mark.code}import time; time.sleep(900)")
        orchestrator.stdin.close()
        assert eventually(mark.processes, 300)
        orchestrator.kill()
    assert eventually(lambda: not mark.processes())
    in_podman().close()
    assert subprocess.check_output(["podman", "ps", "--all", "--quiet"]) == b""
