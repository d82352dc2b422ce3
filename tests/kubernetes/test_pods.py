"""What can go wrong with a pod, tried on a real cluster."""

import json
import secrets
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from dataclasses import replace

import pytest
from kubernetes.utils import parse_quantity
from structlog.testing import capture_logs

from orchestrator.common.errors import Cancelled, SandboxError
from orchestrator.sandbox import Job, Limits, Sandbox, SandboxSettings, Status
from orchestrator.sandbox.backend import ContainerSpec
from orchestrator.sandbox.channel import Channel
from tests.support.cluster import Relay, kubectl, names, objects
from tests.support.sandboxes import Mark, eventually
from tests.support.service import Server

pytestmark = pytest.mark.kubernetes

PACKAGE = "orchestrator.sandbox.backends.kubernetes"
SMALL = Limits(timeout=120, memory="128M")
NOWHERE = {"antevolve-test": "no-such-node"}
WHO = "import os; print(os.getuid())"


@pytest.fixture
def namespace(sandbox_image):
    name = f"antevolve-test-{secrets.token_hex(4)}"
    kubectl("create", "namespace", name)
    kubectl("label", "namespace", name, "pod-security.kubernetes.io/enforce=restricted")
    assert eventually(lambda: names("serviceaccounts", name))
    yield name
    kubectl("delete", "namespace", name, "--wait=false")


@pytest.fixture
def open_sandbox(namespace, sandbox_image):
    def open_one(limits=SMALL, **settings):
        settings = {"image": sandbox_image, "namespace": namespace, "warm": 0, **settings}
        return stack.enter_context(Sandbox(limits, SandboxSettings("kubernetes", **settings)))

    with ExitStack() as stack:
        yield open_one


@pytest.fixture
def impatient(monkeypatch):
    for name, seconds in {"PATIENCE": 4, "WORN_PATIENCE": 1, "SILENCE": 1}.items():
        monkeypatch.setattr(f"{PACKAGE}.waiting._{name}_SECONDS", seconds)


@pytest.fixture
def relay(sandbox_image, tmp_path, monkeypatch):
    with closing(Relay(tmp_path / "kubeconfig")) as relay:
        monkeypatch.setenv("KUBECONFIG", str(tmp_path / "kubeconfig"))
        yield relay
        monkeypatch.undo()
    (tmp_path / "kubeconfig").unlink()


def set_quota(namespace, hard):
    kubectl("create", "quota", "test", "-n", namespace, f"--hard={hard}")
    assert eventually(lambda: objects("quota", namespace)[0]["status"].get("used"))


def assert_retried_in_another_pod(sandbox, mishap):
    with sandbox.session("") as session, ThreadPoolExecutor() as threads:
        first_user = session.run(Job(WHO)).stdout
        running = threads.submit(session.run, Job(f"import time; time.sleep(8); {WHO}"))
        time.sleep(0.5)
        mishap()
        result = running.result()
    assert result.status is Status.OK, result
    assert result.stdout != first_user


def test_each_program_gets_a_pod_and_a_user_of_its_own_and_none_stays(open_sandbox, namespace):
    with open_sandbox(warm=1) as sandbox:
        users = {int(sandbox.run(WHO).stdout) for _ in range(3)}
        assert len(users) == 3
        assert eventually(lambda: len(names("pods", namespace)) == 1)
    assert eventually(lambda: not names("pods,jobs", namespace))


def test_a_pod_has_no_token_and_no_file_of_the_node_to_write(open_sandbox):
    source = """
import os
mounts = [line.split()[1] for line in open("/proc/mounts")]
print([path for path in mounts if os.path.isfile(path) and os.access(path, os.W_OK)])
print(os.path.exists("/var/run/secrets"), any("termination-log" in path for path in mounts))
"""
    assert open_sandbox().run(source).stdout == "[]\nFalse True\n"


def test_a_whole_container_killed_for_memory_is_told_apart(open_sandbox):
    backend, limits = open_sandbox().backend, Limits(memory="48M")
    container = backend.start(ContainerSpec(limits))
    with pytest.raises(SandboxError, match="out of memory"):
        Channel(backend, container).set_up(ContainerSpec(limits, preload=("sklearn.ensemble",)))
    assert container.ending().out_of_memory
    container.remove()


@pytest.mark.parametrize(("kills", "status"), [(1, Status.OK), (2, Status.OUT_OF_MEMORY)])
def test_a_container_killed_without_a_reason_blames_the_program_the_second_time(
    open_sandbox, kills, status
):
    sandbox, mark = open_sandbox(), Mark()
    with ThreadPoolExecutor() as threads:
        running = threads.submit(sandbox.run, f"{mark.code}import time; time.sleep(5)")
        for _ in range(kills):
            if not (programs := eventually(mark.processes, 120)):
                pytest.skip("the cluster's node is not this machine")
            (program,) = programs
            runner = [it for it in program.parents() if it.uids() == program.uids()][-1]
            runner.kill()  # From outside, as the kernel would.
            assert eventually(lambda: not mark.processes())
        assert running.result().status is status
    assert sandbox.run("").status is Status.OK


def test_warm_pods_for_other_limits_give_way_on_a_small_node(open_sandbox):
    (node, *others) = objects("nodes", "default")
    if others:
        pytest.skip("the cluster has several nodes")
    cpus = 0.6 * float(parse_quantity(node["status"]["allocatable"]["cpu"]))
    sandbox = open_sandbox(replace(SMALL, cpus=cpus), warm=1, cpu_request=1)
    sandbox.warm_up()
    with (
        ThreadPoolExecutor() as threads,
        sandbox.with_limits(Limits(memory="96M", cpus=cpus)) as other,
    ):
        assert threads.submit(other.run, "").result(90).status is Status.OK


def test_pods_take_their_users_from_the_range_that_is_set(open_sandbox):
    assert int(open_sandbox(user_ids="1000620000/10").run(WHO).stdout) // 10 == 100062000


def test_a_service_is_not_ready_while_every_pod_is_refused(tmp_path, namespace, sandbox_image):
    settings = {"sandbox": "kubernetes", "image": sandbox_image, "namespace": namespace}
    with Server(tmp_path, executions_only=True, **settings) as service:
        assert eventually(lambda: service.get("/readyz").code == 200, 120)
        set_quota(namespace, "pods=0")
        assert eventually(lambda: time.sleep(1) or service.get("/readyz").code == 503, 120)
        assert service.metrics()["antevolve_sandboxes_available"] == 0
        kubectl("delete", "quota", "test", "-n", namespace)
        assert eventually(lambda: time.sleep(1) or service.get("/readyz").code == 200, 120)


def test_a_pod_deleted_under_a_program_is_replaced(open_sandbox, namespace):
    assert_retried_in_another_pod(
        open_sandbox(), lambda: kubectl("delete", "pods", "--all", "-n", namespace, "--wait=false")
    )


def test_a_pod_evicted_under_a_program_is_replaced(open_sandbox, namespace):
    def evict():
        (pod,) = names("pods", namespace)
        path = f"/api/v1/namespaces/{namespace}/pods/{pod}/eviction"
        kubectl("create", "--raw", path, "-f", "-", stdin=json.dumps({"metadata": {"name": pod}}))

    assert_retried_in_another_pod(open_sandbox(), evict)


def test_a_lost_lease_is_taken_out_again(open_sandbox, namespace):
    assert_retried_in_another_pod(
        open_sandbox(), lambda: kubectl("delete", "jobs", "--all", "-n", namespace)
    )


def test_a_dropped_connection_is_retried(open_sandbox, relay):
    with open_sandbox() as sandbox:
        assert_retried_in_another_pod(sandbox, relay.cut)


def test_a_connection_gone_silent_is_not_the_programs_timeout(open_sandbox, relay):
    with open_sandbox(Limits(timeout=11, memory="128M")) as sandbox:
        assert_retried_in_another_pod(sandbox, relay.silence)


def test_a_program_may_be_silent_for_many_pings(open_sandbox, monkeypatch):
    monkeypatch.setattr(f"{PACKAGE}.stream._QUIET_SECONDS", 0.2)
    with open_sandbox().session("") as session:
        user = session.run(Job(WHO)).stdout
        assert session.run(Job(f"import time; time.sleep(3); {WHO}")).stdout == user


def test_a_registry_that_is_down_is_waited_for_and_then_named_with_the_remedy(
    open_sandbox, namespace, monkeypatch
):
    monkeypatch.setattr(f"{PACKAGE}.waiting._PATIENCE_SECONDS", 20)
    with socket.socket() as refusing:
        refusing.bind(("127.0.0.1", 0))
        image = f"127.0.0.1:{refusing.getsockname()[1]}/missing:1"
        began, result = time.monotonic(), open_sandbox(image=image).run("")
    assert time.monotonic() - began > 20
    assert result.status is Status.SANDBOX_ERROR
    assert f"cannot pull the image {image}" in result.message
    assert "antevolve build-image" in result.message
    assert eventually(lambda: not names("pods", namespace))


def test_a_pod_that_fits_no_node_is_warned_of_and_then_named(open_sandbox, impatient):
    sandbox = open_sandbox(node_selector=NOWHERE)
    with capture_logs() as logs:
        result = sandbox.run("")
    assert result.status is Status.SANDBOX_ERROR
    assert "Unschedulable" in result.message
    assert "waiting for a sandbox pod" in [entry["event"] for entry in logs]


def test_a_pending_pod_does_not_hold_up_closing(open_sandbox, namespace):
    sandbox = open_sandbox(node_selector=NOWHERE, warm=1)
    with ThreadPoolExecutor() as threads:
        waiting = threads.submit(sandbox.run, "")
        assert eventually(lambda: len(names("pods", namespace)) == 2)
        started = time.monotonic()
        sandbox.close()
        assert time.monotonic() - started < 10
        assert isinstance(waiting.exception(), Cancelled)
    assert eventually(lambda: not names("pods,jobs", namespace))


def test_programs_take_turns_at_a_quota_of_one_pod(open_sandbox, namespace):
    set_quota(namespace, "pods=1")
    sandbox = open_sandbox(warm=1, sandboxes=3)
    with ThreadPoolExecutor() as threads:
        results = list(threads.map(sandbox.run, [WHO] * 3))
    assert [result.status for result in results] == [Status.OK] * 3


def test_a_quota_that_stays_spent_is_named(open_sandbox, namespace, impatient):
    set_quota(namespace, "pods=0")
    result = open_sandbox().run("")
    assert result.status is Status.SANDBOX_ERROR
    assert "exceeded quota" in result.message


def test_the_quota_sets_how_many_run_at_once_and_how_large(open_sandbox, namespace):
    set_quota(namespace, "limits.cpu=8,requests.memory=4Gi")
    sandbox = open_sandbox()
    assert sandbox.concurrency == 6
    assert sandbox.with_limits(Limits(memory="1G")).concurrency == 3
    assert "larger than the whole quota" in sandbox.with_limits(Limits(memory="5G")).run("").message


def test_a_missing_namespace_or_runtime_class_is_named(open_sandbox):
    with pytest.raises(SandboxError, match='"antevolve-test-missing" not found'):
        open_sandbox(namespace="antevolve-test-missing")
    assert 'RuntimeClass "missing" not found' in open_sandbox(runtime="missing").run("").message


def test_a_killed_orchestrators_pods_go_and_a_live_ones_stay(
    open_sandbox, namespace, sandbox_image
):
    script = f"""
from orchestrator.sandbox import Job, Limits, Sandbox, SandboxSettings
from orchestrator.sandbox.backends.kubernetes import lease
from threading import Thread
import time
lease._TERM_SECONDS, lease._RENEWAL_SECONDS = 20, 2
common = dict(sandbox="kubernetes", image={sandbox_image!r}, namespace={namespace!r})
pending = Sandbox(Limits(memory="128M"), SandboxSettings(**common, node_selector={NOWHERE}))
Thread(target=pending.warm_up).start()
sandbox = Sandbox(Limits(memory="128M"), SandboxSettings(**common))
with sandbox.session("") as session:
    status = session.run(Job("")).status
    sandbox.warm_up()
    time.sleep(lease._TERM_SECONDS)  # So that the lease which lapses is an extended one.
    print(status, flush=True)
    session.run(Job("import time; time.sleep(1e6)"))
"""

    def phases():
        pods = objects("pods", namespace)
        return sorted(pod["status"]["phase"] for pod in pods if pod["metadata"]["name"] not in live)

    with open_sandbox().session("") as session:
        user, live = session.run(Job(WHO)).stdout, names("pods,jobs", namespace)
        with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as doomed:
            try:
                assert doomed.stdout.readline() == b"ok\n"
                assert phases() == ["Pending", "Running", "Running"]
            finally:
                doomed.kill()
        assert eventually(lambda: time.sleep(1) or "Running" not in phases(), 25)
        assert eventually(lambda: time.sleep(2) or names("pods,jobs", namespace) == live, 120)
        assert session.run(Job(WHO)).stdout == user
