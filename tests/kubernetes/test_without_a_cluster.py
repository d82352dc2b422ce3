"""What the backend says when there is no cluster, and how it reads a pod's status."""

import json
import socket

import pytest

from orchestrator.common.errors import InputError, SandboxError
from orchestrator.sandbox import Sandbox, SandboxSettings
from orchestrator.sandbox.backends.kubernetes.pod_status import ending, obstacle
from orchestrator.sandbox.backends.kubernetes.users import Users

KILLED_FOR_MEMORY = {"terminated": {"reason": "OOMKilled", "exitCode": 137}}
DRAINED = {"type": "DisruptionTarget", "status": "True", "reason": "DeletionByTaintManager"}


def refusal(**settings):
    with pytest.raises(SandboxError) as raised:
        Sandbox(settings=SandboxSettings("kubernetes", **settings))
    return str(raised.value)


def pod(state, metadata=(), **status):
    statuses = [{"name": "runner", "state": state}]
    spec = {"containers": [{"image": "ours:1"}]}
    return {
        "metadata": dict(metadata),
        "spec": spec,
        "status": {"containerStatuses": statuses, **status},
    }


@pytest.fixture
def kubeconfig(tmp_path, monkeypatch):
    monkeypatch.setenv("KUBECONFIG", str(tmp_path / "config"))
    monkeypatch.setattr(
        "orchestrator.sandbox.backends.kubernetes.api._OWN_NAMESPACE", tmp_path / "no-pod"
    )
    return tmp_path / "config"


@pytest.mark.parametrize("content", [None, "", "[1]", "users: [{token: a-secret", "{}"])
def test_a_missing_or_malformed_kubeconfig_is_named_and_not_quoted(kubeconfig, content):
    if content is not None:
        kubeconfig.write_text(content)
    assert str(kubeconfig) in refusal()
    assert "a-secret" not in refusal()


def test_a_cluster_that_does_not_answer_is_named_with_the_contexts_namespace(kubeconfig):
    with socket.socket() as refusing:
        refusing.bind(("127.0.0.1", 0))
        server = f"https://127.0.0.1:{refusing.getsockname()[1]}"
        config = {
            "clusters": [{"name": "c", "cluster": {"server": server}}],
            "contexts": [{"name": "c", "context": {"cluster": "c", "namespace": "team"}}],
            "current-context": "c",
        }
        kubeconfig.write_text(json.dumps(config))
        assert "namespace team: the Kubernetes API cannot be reached" in refusal()


def test_packages_need_an_image_that_holds_them(kubeconfig):
    assert "build-image --package" in refusal(packages=("sympy",))


def test_without_the_extra_the_install_command_is_named(antevolve, tmp_path):
    (tmp_path / "sitecustomize.py").write_text("import sys; sys.modules['kubernetes'] = None")
    env = {"PYTHONPATH": str(tmp_path)}
    result = antevolve("exec", "-", "--sandbox", "kubernetes", env=env, expect=3)
    assert "pip install 'kubernetes>=37'" in json.loads(result.stdout)["message"]


def test_a_runner_killed_for_memory_blames_the_program():
    assert ending(pod(KILLED_FOR_MEMORY, phase="Failed")).out_of_memory


@pytest.mark.parametrize(
    ("ended", "cause"),
    [
        (pod(KILLED_FOR_MEMORY, phase="Failed", reason="Evicted", message="low"), "Evicted: low"),
        (pod(KILLED_FOR_MEMORY, {"deletionTimestamp": "2026-01-01T00:00:00Z"}), "deleted"),
        (pod({"terminated": {"reason": "OOMKilled", "exitCode": 0}}), "connection"),
        (pod({"terminated": {"reason": "Error", "exitCode": 1}}), "exit code 1"),
        (pod({"terminated": {"reason": "ContainerStatusUnknown", "exitCode": 137}}), "137"),
        (pod({"terminated": {"reason": "Unknown", "exitCode": 255}}), "255"),
        (pod({"terminated": {"reason": "Error", "exitCode": 137}}, conditions=[DRAINED]), "Taint"),
    ],
)
def test_no_other_ending_blames_the_program(ended, cause):
    assert not ending(ended).out_of_memory
    assert not ending(ended).was_killed
    assert cause in ending(ended).detail


@pytest.mark.parametrize("exit_code", [137, 128])
def test_a_kill_without_a_reason_is_told_apart(exit_code):
    ended = ending(pod({"terminated": {"reason": "Error", "exitCode": exit_code}}))
    assert (ended.out_of_memory, ended.was_killed) == (False, True)


@pytest.mark.parametrize(
    ("reason", "message"),
    [
        ("ErrImagePull", "pull QPS exceeded"),
        ("ErrImagePull", "toomanyrequests: You have reached your pull rate limit"),
        ("ErrImagePull", "unexpected status: 503 Service Unavailable"),
        ("ImagePullBackOff", 'Back-off pulling image "ours:1"'),
    ],
)
def test_a_registrys_trouble_is_waited_out(reason, message):
    assert message in obstacle(pod({"waiting": {"reason": reason, "message": message}}))


@pytest.mark.parametrize(
    ("reason", "message"),
    [
        ("ErrImagePull", "pull access denied for ours"),
        ("ImagePullBackOff", 'Back-off pulling image "ours:1": ErrImagePull: ours:1: not found'),
        ("ErrImagePull", "no match for platform in manifest"),
        ("InvalidImageName", ""),
    ],
)
def test_an_image_that_the_registry_refuses_is_not_waited_for(reason, message):
    with pytest.raises(SandboxError, match="cannot pull the image ours:1"):
        obstacle(pod({"waiting": {"reason": reason, "message": message}}))


def test_a_node_too_busy_to_create_a_container_is_waited_for_and_a_wrong_command_is_not():
    def waiting(message):
        return pod({"waiting": {"reason": "CreateContainerError", "message": message}})

    for message in ("context deadline exceeded", 'failed to reserve container name "runner"'):
        assert message in obstacle(waiting(message))
    with pytest.raises(SandboxError, match="no command"):
        obstacle(waiting("no command specified"))


def test_no_two_pods_share_a_user_of_a_small_range():
    users = Users(SandboxSettings(user_ids="5000/3").user_range)
    assert {users.take() for _ in range(3)} == {5000, 5001, 5002}
    with pytest.raises(SandboxError, match="user_ids"):
        users.take()
    for _ in range(3):
        users.give_back(5001)
        assert users.take() == 5001


@pytest.mark.parametrize("ids", ["", "0/10", "1000/0", "1000-2000", "2147483647/2"])
def test_wrong_user_ids_are_refused(ids):
    with pytest.raises(InputError, match="FIRST/COUNT"):
        SandboxSettings(user_ids=ids)


def test_a_runner_that_fails_at_once_has_its_last_words_passed_on():
    crashed = pod({"terminated": {"exitCode": 1, "message": "No module named sandbox_image"}})
    with pytest.raises(SandboxError, match="exit code 1\nNo module named sandbox_image"):
        obstacle(crashed)
