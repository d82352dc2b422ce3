"""The local backend where it may make no cgroups. tests/hosts has the hosts that have systemd."""

import json
import os
import subprocess
import sys
from dataclasses import replace

import pytest

from orchestrator.sandbox import Limits, Sandbox, SandboxSettings, Status
from orchestrator.sandbox.backends.local import own_cgroup, systemd
from orchestrator.sandbox.backends.local.backend import LocalBackend
from orchestrator.sandbox.backends.local.cgroups import Cgroup
from orchestrator.sandbox.doctor import examine
from orchestrator.sandbox.limits import MIB
from tests.support.ordinary_user import CHECKOUT

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the local backend needs Linux")
LOCAL = SandboxSettings("local", warm=0)
WITHOUT_CGROUPS = """
from orchestrator.cli import main
from orchestrator.sandbox.backends.local import cgroups, own_cgroup
own_cgroup.claim = lambda: (cgroups.Cgroup({}, 2), "do this")
main()
"""


@pytest.fixture
def no_cgroups(monkeypatch):
    monkeypatch.setattr(own_cgroup, "claim", lambda: (Cgroup({}, version=2), "do this"))


@pytest.mark.parametrize(
    "command",
    [
        ["exec", "-"],
        ["benchmark", "--method", "adamic-adar"],
        pytest.param(["doctor"], marks=pytest.mark.slow),
    ],
    ids=lambda command: command[0],
)
def test_a_command_says_once_that_it_only_watches_and_gives_the_remedy(command):
    result = subprocess.run(
        [sys.executable, "-c", WITHOUT_CGROUPS, *command, "--sandbox", "local"],
        input="",
        capture_output=True,
        text=True,
        cwd=CHECKOUT,
        check=True,
    )
    said = result.stdout + result.stderr
    assert said.count("a watch keeps the limits") == said.count("do this") == 1
    if command[0] == "exec":
        assert json.loads(result.stdout)["status"] == "ok"


@pytest.mark.slow
@pytest.mark.usefixtures("no_cgroups")
def test_doctor_gives_the_remedy_also_when_a_watched_limit_fails():
    class Lenient(LocalBackend):
        def start(self, spec):
            return super().start(replace(spec, limits=replace(spec.limits, memory="1G")))

    with Sandbox(settings=LOCAL, backend=Lenient(LOCAL)) as sandbox:
        diagnosis = examine(sandbox)
    assert not diagnosis.works
    assert "do this" in diagnosis.advice


@pytest.mark.usefixtures("no_cgroups")
@pytest.mark.parametrize(
    "source",
    ["hoard = b'x' * 350 * 2**20", "os.fork(); hoard = b'x' * 150 * 2**20; time.sleep(60)"],
    ids=["at-once", "spread-over-children"],
)
def test_a_program_is_kept_well_below_a_memory_limit_that_it_shares_with_us(monkeypatch, source):
    monkeypatch.setattr(own_cgroup, "ceilings", lambda: (2, 400 * MIB))
    with Sandbox(Limits(timeout=30, memory="2G"), LOCAL) as sandbox:
        result = sandbox.run(f"import os, time\n{source}")
        assert sandbox.run("import numpy; hoard = b'x' * 50 * 2**20").status is Status.OK
    assert result.status is Status.OUT_OF_MEMORY
    assert result.peak_memory_bytes < 200 * MIB


@pytest.fixture
def container(tmp_path, monkeypatch):
    """Plain files laid out as cgroup v2 without systemd. They show only what is written."""
    group = tmp_path / "group"
    group.mkdir()
    (tmp_path / "cgroup.controllers").touch()
    (group / "cgroup.controllers").write_text("cpuset cpu io memory pids")
    (group / "cgroup.procs").write_text(str(os.getpid()))
    monkeypatch.setattr(own_cgroup, "TOP", tmp_path)
    monkeypatch.setattr(own_cgroup, "_memberships", lambda: [("", "group")])
    monkeypatch.setattr(systemd, "is_in_charge", lambda: False)
    return group


def test_version_2_moves_this_process_aside_and_writes_each_limit(container):
    own, obstacle = own_cgroup.claim()
    child = own.create_child(Limits(memory="64M", cpus=0.5, processes=9), 2)
    assert obstacle == ""
    assert (container / "antevolve-orchestrator/cgroup.procs").read_text() == str(os.getpid())
    assert (container / "cgroup.subtree_control").read_text() == "+memory +cpu +pids"
    (folder,) = set(child.folders.values())
    written = {file.name: file.read_text() for file in folder.iterdir()}
    assert written == {"memory.max": str(2**26), "cpu.max": "50000 100000", "pids.max": "9"}


def test_version_2_is_left_alone_where_the_group_is_shared(container):
    (container / "cgroup.procs").write_text(f"1 {os.getpid()}")
    (container / "cgroup.subtree_control").mkdir()  # The kernel refuses the write, as this does.
    own, obstacle = own_cgroup.claim()
    assert (own.folders, "cannot be divided" in obstacle) == ({}, True)
    assert not (container / "antevolve-orchestrator").exists()


def test_version_2_names_a_controller_that_was_not_passed_down(container):
    (container / "cgroup.controllers").write_text("memory pids")
    own, obstacle = own_cgroup.claim()
    assert (set(own.folders), "was not given cpu;" in obstacle) == ({"memory", "pids"}, True)


def test_version_2_limits_on_this_process_bound_the_queue(container):
    (container / "memory.max").write_text("max")
    (container.parent / "memory.max").write_text("1000")
    (container / "cpu.max").write_text("150000 100000")
    assert own_cgroup.ceilings() == (1.5, 1000)
