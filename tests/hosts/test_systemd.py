"""The local backend in each kind of unit, on a real systemd with cgroup v2, as root."""

import json
import os
import pwd
import shlex
import subprocess
import sys
import tempfile
import uuid
from contextlib import suppress
from pathlib import Path

import httpx2
import pytest

from tests.support.sandboxes import eventually

pytestmark = pytest.mark.host

USER = os.environ.get("ANTEVOLVE_TEST_USER", "")
CHECKOUT = Path(__file__).parents[2]
PROBE = [sys.executable, str(Path(__file__).with_name("probe.py"))]
SERVICE = ["systemd-run", "--quiet", "--pipe", "--wait", "--collect"]
AS_USER, DELEGATE, LIMIT = f"--uid={USER}", "-pDelegate=yes", "-pMemoryMax=500M"
WARNING = "the sandbox is weaker on this host"
PATIENCE = 300  # The host may be emulated.


def logged_in(user, *command):
    """`command` in a login session, which also holds its shell."""
    return [
        *SERVICE,
        f"--uid={user}",
        "-pPAMName=login",
        "sh",
        "-c",
        f"{shlex.join(command)}; exit",
    ]


def in_users_scope(*words):
    return logged_in(USER, "systemd-run", "--quiet", "--user", "--scope", *words)


def run(*command):
    result = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True)
    assert result.returncode == 0, result
    return result


def probe(command):
    result = run(*command)
    report = json.loads(result.stdout.splitlines()[-1])
    assert report["statuses"] == ["out_of_memory", "ok"]
    return report, result.stderr


@pytest.mark.parametrize("user", ["root", USER], ids=["root", "user"])
def test_a_login_shell_gets_cgroups_with_nothing_to_set_up(user):
    doctor = [sys.executable, "-m", "orchestrator", "doctor", "--sandbox", "local", "--json"]
    result = run(*logged_in(user, *doctor))
    (found,) = json.loads(result.stdout)["backends"]
    how = {check["limit"]: check["how"] for check in found["checks"]}
    assert [how["memory"], how["cpus"], how["processes"]] == ["cgroup v2"] * 3
    assert (found["advice"], result.stderr) == ("", "")
    assert "is forked" in found["containers"]
    assert eventually(lambda: not list(Path("/sys/fs/cgroup").glob("**/antevolve-*.scope")))


HOARD = [*PROBE, "128M", "300", "3"]
WITH_CGROUPS = {
    "delegated-service": [*SERVICE, DELEGATE, *HOARD],
    "users-delegated-service-behind-timeout": [
        *SERVICE,
        DELEGATE,
        AS_USER,
        "timeout",
        "900",
        *HOARD,
    ],
    "users-scope": in_users_scope(*HOARD),
    "users-delegated-scope-behind-timeout": in_users_scope(DELEGATE, "timeout", "900", *HOARD),
}


@pytest.mark.parametrize("command", WITH_CGROUPS.values(), ids=WITH_CGROUPS)
def test_a_unit_that_can_have_cgroups_outlives_a_program_out_of_memory(command):
    report, stderr = probe(command)
    assert (report["memory"], stderr) == ("cgroup v2", "")


@pytest.mark.parametrize("user", [[], [AS_USER]], ids=["root", "user"])
def test_a_plain_service_lives_and_is_told_the_remedy_once(user):
    name = f"test-{uuid.uuid4().hex}.service"
    report, stderr = probe([*SERVICE, f"--unit={name}", *user, *HOARD])
    assert report["cgroup"].endswith(f"/{name}")
    assert "watch" in report["memory"]
    assert stderr.count(WARNING) == stderr.count(f"{name} is not delegated; add Delegate=yes") == 1


@pytest.mark.parametrize("kind", ["service", "delegated-service", "users-scope"])
def test_a_program_allowed_more_than_its_unit_neither_escapes_nor_ends_the_unit(kind):
    name = f"test-{uuid.uuid4().hex}"
    words = [f"--unit={name}", LIMIT, "-pMemorySwapMax=0", *PROBE, "2G", "700", "3"]
    command = {
        "service": [*SERVICE, *words],
        "delegated-service": [*SERVICE, DELEGATE, *words],
        "users-scope": in_users_scope(*words),
    }[kind]
    report, _ = probe(command)
    assert f"/{name}." in report["cgroup"]


def test_a_run_under_nohup_outlives_its_login():
    with tempfile.TemporaryDirectory() as folder:
        os.chown(folder, pwd.getpwnam(USER).pw_uid, -1)
        out = Path(folder, "out")
        # systemd keeps a user's own units for ten seconds after their last session.
        command = f"nohup {shlex.join([*PROBE, '128M', '300', '25'])} >{out} 2>&1 &"
        run(*logged_in(USER, "sh", "-c", f"{command} until grep -qs open {out}; do sleep 1; done"))
        assert eventually(lambda: "statuses" in out.read_text(), 120), out.read_text()
        assert json.loads(out.read_text().splitlines()[-1])["memory"] == "cgroup v2"


def test_stopping_the_scope_that_was_left_stops_the_process():
    name = f"test-{uuid.uuid4().hex}.scope"
    command = ["systemd-run", "--quiet", "--scope", f"--unit={name}", *PROBE, "128M", "1", "900"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout.readline() == "open\n"
            assert name not in Path(f"/proc/{process.pid}/cgroup").read_text()
            run("systemctl", "stop", name)
            assert process.wait(60) == -15
        finally:
            process.kill()


@pytest.fixture
def shipped_unit():
    """The shipped unit file, with this checkout's command and the tests' user. It is running."""
    text = (CHECKOUT / "examples/systemd/antevolve.service").read_text()
    text = text.replace("/opt/antevolve/bin", str(Path(sys.executable).parent))
    text += f"[Service]\nBindReadOnlyPaths={CHECKOUT}\n"  # PrivateTmp could hide it.
    file = Path("/run/systemd/system/antevolve.service")
    with file.open("x") as opened:
        opened.write(text.replace("User=antevolve", f"User={USER}"))
    try:
        run("systemctl", "daemon-reload")
        run("systemctl", "start", file.name)
        yield file.name
    finally:
        print(run("journalctl", "--no-pager", "--unit", file.name).stdout)
        run("systemctl", "stop", file.name)
        file.unlink()


def execute(source):
    with suppress(httpx2.ConnectError):
        request = {"source": source, "memory": "128M"}
        url = "http://127.0.0.1:8000/v1/executions"
        return httpx2.post(url, json=request, timeout=PATIENCE, trust_env=False).json()


def test_the_shipped_unit_serves_through_a_program_out_of_memory_and_a_reload(shipped_unit):
    assert eventually(lambda: execute("print(6 * 7)"), PATIENCE)["stdout"] == "42\n"
    for _ in range(2):
        assert execute("b'x' * 300 * 2**20")["status"] == "out_of_memory"
        run("systemctl", "daemon-reload")
    assert execute("")["status"] == "ok"
    run("systemctl", "stop", shipped_unit)
    log = run("journalctl", "--no-pager", "--unit", shipped_unit).stdout
    assert WARNING not in log
    assert "Failed" not in log
    assert "Scheduled restart" not in log
