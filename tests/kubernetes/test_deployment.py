"""The orchestrator's image at work: deployed from k8s/, and against a Docker socket."""

import json
import os
import secrets
import time
from contextlib import ExitStack

import docker
import pytest
import yaml

from orchestrator.sandbox import SandboxSettings
from orchestrator.sandbox.backends.docker.image import build_image
from tests.support.cluster import ROOT, copy_manifests, kubectl, names, objects
from tests.support.sandboxes import eventually

# Runs beside the service, so that no test depends on a route into the cluster or the container.
CLIENT = """
import os, sys, urllib.request
path, *body = sys.argv[1:]
token = os.environ["ANTEVOLVE_API_TOKEN"]
headers = {"Authorization": f"Bearer {token}", "Content-Type": "application/json"}
request = urllib.request.Request(f"http://127.0.0.1:8000{path}", *map(str.encode, body))
request.headers = headers
print(urllib.request.urlopen(request).read().decode())
"""
RUN = {"llm": "offline", "data": "quick", "programs": 6, "flows": 1}


class Service:
    def __init__(self, execute):
        self._execute = execute

    def ask(self, path, *body):
        return self._execute(["python", "-c", CLIENT, path, *map(json.dumps, body)])

    def start_run(self):
        return f"/v1/runs/{json.loads(self.ask('/v1/runs', RUN))['id']}"

    def follow(self, run, until=lambda status: False):
        deadline = time.monotonic() + 900
        while (status := json.loads(self.ask(run)))["state"] == "running" and not until(status):
            assert time.monotonic() < deadline, status
            time.sleep(2)
        return status

    def executions(self, backend):
        series = f'antevolve_executions_total{{backend="{backend}",status="ok"}} '
        return float(self.ask("/metrics").partition(series)[2].partition("\n")[0] or 0)


def assert_complete(status):
    assert (status["state"], status["accepted"]) == ("finished", RUN["programs"]), status
    assert status["proposed"] == status["accepted"] - 1 + sum(status["rejected"].values())


def local_volume(folder, namespace):
    """For a cluster that makes no volumes. Its one node is taken to be this machine."""
    node = {"matchExpressions": [{"key": "kubernetes.io/hostname", "operator": "Exists"}]}
    spec = {
        "capacity": {"storage": "10Gi"},
        "accessModes": ["ReadWriteOnce"],
        "claimRef": {"namespace": namespace, "name": "data-antevolve-0"},
        "local": {"path": str(folder)},
        "nodeAffinity": {"required": {"nodeSelectorTerms": [node]}},
    }
    metadata = {"name": namespace}
    return {"apiVersion": "v1", "kind": "PersistentVolume", "metadata": metadata, "spec": spec}


def await_ready(namespace):
    def is_ready():
        time.sleep(2)
        statuses = [pod["status"].get("containerStatuses") for pod in objects("pods", namespace)]
        return any(status and status[0]["ready"] for status in statuses)

    assert eventually(is_ready, 400), kubectl("describe", "pods", "-n", namespace)


@pytest.fixture(scope="module")
def namespace(sandbox_image, orchestrator_image, tmp_path_factory):
    name, overlay = f"antevolve-test-{secrets.token_hex(4)}", tmp_path_factory.mktemp("overlay")
    copy_manifests(overlay / "k8s", name, sandbox_image)
    repository, tag = docker.utils.parse_repository_tag(orchestrator_image)
    kustomization = {
        "resources": ["k8s"],
        "images": [{"name": "antevolve", "newName": repository, "newTag": tag or "latest"}],
    }
    if not names("storageclasses", "default"):
        volume = local_volume(tmp_path_factory.mktemp("volume"), name)
        (overlay / "volume.yaml").write_text(yaml.safe_dump(volume))
        kustomization["resources"].append("volume.yaml")
    (overlay / "kustomization.yaml").write_text(yaml.safe_dump(kustomization))
    try:
        kubectl("apply", "-k", overlay)
        token = f"--from-literal=ANTEVOLVE_API_TOKEN={secrets.token_hex()}"
        kubectl("create", "secret", "generic", "antevolve", "-n", name, token)
        await_ready(name)
        yield name
    finally:
        kubectl("delete", "-k", overlay, "--wait=false", "--ignore-not-found")


@pytest.fixture
def deployed(namespace):
    return Service(lambda command: kubectl("exec", "-n", namespace, "antevolve-0", "--", *command))


@pytest.mark.kubernetes
def test_the_deployment_completes_an_evolution_with_its_candidates_in_pods(deployed):
    assert_complete(deployed.follow(deployed.start_run()))
    assert deployed.executions("kubernetes") >= RUN["programs"]


@pytest.mark.kubernetes
def test_it_still_does_when_its_own_pod_is_deleted_halfway(deployed, namespace):
    run = deployed.start_run()
    assert deployed.follow(run, until=lambda status: status["accepted"] >= 3)["state"] == "running"
    left_behind = names("pods,jobs", f"{namespace}-sandboxes")
    kubectl("delete", "pod", "antevolve-0", "-n", namespace)
    await_ready(namespace)
    assert_complete(deployed.follow(run))
    assert deployed.executions("kubernetes") > 0, "the new pod had nothing left to do"
    assert left_behind
    assert not left_behind & names("pods,jobs", f"{namespace}-sandboxes")


@pytest.mark.docker
@pytest.mark.slow
def test_the_image_serves_against_a_docker_socket_as_compose_runs_it(orchestrator_image):
    socket = os.environ.get("DOCKER_HOST", "/var/run/docker.sock").removeprefix("unix://")
    compose = yaml.safe_load((ROOT / "compose.yaml").read_text())["services"]["orchestrator"]
    build_image(SandboxSettings(), None)  # The service must find it, by the same name.
    environment = {
        "ANTEVOLVE_API_TOKEN": secrets.token_hex(),
        "ANTEVOLVE_BASE_IMAGE": os.environ.get("ANTEVOLVE_BASE_IMAGE", ""),
    }
    with ExitStack() as stack:
        engine = docker.from_env(timeout=300)
        stack.callback(engine.close)
        container = engine.containers.run(
            orchestrator_image,
            detach=True,
            network_mode="none",
            environment=environment,
            group_add=[os.stat(socket).st_gid],
            mounts=[
                docker.types.Mount("/var/run/docker.sock", socket, type="bind"),
                docker.types.Mount("/data", None),
            ],
            tmpfs=dict.fromkeys(compose["tmpfs"], ""),
            **{key: compose[key] for key in ("command", "read_only", "cap_drop", "security_opt")},
        )
        stack.callback(container.remove, force=True, v=True)
        is_up = eventually(lambda: time.sleep(1) or b"listening" in container.logs(), 180)
        assert is_up, container.logs()
        service = Service(lambda command: container.exec_run(command).output.decode())
        source = "import os; print(os.path.exists('/var/run/docker.sock'))"
        result = json.loads(service.ask("/v1/executions", {"source": source}))
        assert (result["backend"], result["stdout"]) == ("docker", "False\n")
        assert container.exec_run("id -u").output == b"10001\n"
        assert_complete(service.follow(service.start_run()))
        assert service.executions("docker") > RUN["programs"]
