"""Replicas that only run code, deployed from k8s/replicas, and one of them deleted under load."""

import json
import random
import secrets
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from http.client import HTTPConnection, HTTPException
from threading import Event

import pytest
import yaml

from tests.support.cluster import copy_manifests, kubectl, objects
from tests.support.sandboxes import eventually

pytestmark = pytest.mark.kubernetes
TOKEN, NAME = secrets.token_hex(), "antevolve-executions"
# For clusters before 1.23.
OLD_VERSIONS = {"autoscaling/v2": "autoscaling/v2beta2", "policy/v1": "policy/v1beta1"}
PROGRAMS = {
    "ok": "print({})",
    "error": "print({}); 1 / 0",
    "timeout": "import time; time.sleep(600)",
}


def ready_replicas(namespace):
    """The addresses that the Service sends requests to, by pod."""
    found = [it for it in objects("endpoints", namespace) if it["metadata"]["name"] == NAME]
    subsets = found[0].get("subsets", ()) if found else ()  # A controller makes them, in its time.
    addresses = (it for part in subsets for it in part.get("addresses", ()))
    return {it["targetRef"]["name"]: it["ip"] for it in addresses}


def await_two(namespace):
    """Returns the reading that had two: on a busy node, the next one may lack either."""

    def two_or_more():
        time.sleep(2)
        return replicas if len(replicas := ready_replicas(namespace)) >= 2 else None

    replicas = eventually(two_or_more, 400)
    assert replicas, kubectl("describe", "pods", "-n", namespace)
    return replicas


@pytest.fixture(scope="module")
def namespace(sandbox_image, orchestrator_image, tmp_path_factory):
    name, folder = f"antevolve-test-{secrets.token_hex(4)}", tmp_path_factory.mktemp("it") / "k8s"
    copy_manifests(folder, name, sandbox_image)
    with open(folder / "kustomization.yaml", "a") as kustomization:
        kustomization.write("components: [replicas]\n")
    served = kubectl("api-versions").split()
    manifests = list(yaml.safe_load_all(kubectl("kustomize", folder)))
    manifests = [each for each in manifests if each["kind"] != "StatefulSet"]
    for each in manifests:
        if each["apiVersion"] not in served:
            each["apiVersion"] = OLD_VERSIONS[each["apiVersion"]]
        if each["kind"] == "Deployment":
            each["spec"]["template"]["spec"]["containers"][0]["image"] = orchestrator_image
    metadata = {"name": "antevolve", "namespace": name}
    secret = {"apiVersion": "v1", "kind": "Secret", "metadata": metadata}
    manifests.insert(2, secret | {"stringData": {"ANTEVOLVE_API_TOKEN": TOKEN}})
    try:
        kubectl("apply", "-f", "-", stdin=yaml.safe_dump_all(manifests))
        yield name
    finally:
        kubectl("delete", "namespace", name, f"{name}-sandboxes", "--wait=false")


def execute(address, source, timeout):
    """The status, Retry-After and the body. The pods must be reachable from here."""
    with closing(HTTPConnection(address, 8000, timeout=timeout + 300)) as connection:
        body = json.dumps({"source": source, "timeout": timeout, "memory": "128M"})
        headers = {"Authorization": f"Bearer {TOKEN}", "Content-Type": "application/json"}
        connection.request("POST", "/v1/executions", body, headers)
        answer = connection.getresponse()
        return answer.status, answer.getheader("Retry-After"), json.load(answer)


def test_deleting_a_replica_under_load_gives_right_verdicts_or_asks_to_try_again(namespace):
    replicas, outcomes, done = await_two(namespace), Counter(), Event()
    doomed, survivor = list(replicas)[:2]
    only_survivor = {survivor: replicas[survivor]}

    def client(seed):
        chance = random.Random(seed)
        while not done.is_set():
            status, number = chance.choice(list(PROGRAMS)), chance.randrange(10**9)
            source, timeout = PROGRAMS[status].format(number), 2 if status == "timeout" else 120
            try:
                code, retry_after, result = execute(
                    chance.choice(list(replicas.values())), source, timeout
                )
            except (OSError, HTTPException) as error:
                outcomes[type(error).__name__] += 1
                continue
            if code == 200:
                printed = "" if status == "timeout" else f"{number}\n"
                assert (result["status"], result["stdout"]) == (status, printed), result
            else:
                assert (code, retry_after) == (503, "10"), result
                time.sleep(1)
            outcomes[code] += 1

    with ThreadPoolExecutor(8) as threads:
        clients = [threads.submit(client, seed) for seed in range(4)]
        try:
            too_long = threads.submit(
                execute, replicas[doomed], "import time; time.sleep(900)", 1000
            )
            assert eventually(lambda: outcomes[200] >= 12, 300), outcomes
            kubectl("delete", "pod", doomed, "-n", namespace, "--wait=false")
            while not too_long.done():  # As kube-proxy does, a moment late.
                time.sleep(2)
                # On a busy node none may be ready, and the old list names a port about to close.
                replicas = ready_replicas(namespace) or only_survivor
            before, replicas = outcomes[200], await_two(namespace)
            assert eventually(lambda: outcomes[200] >= before + 12, 300), outcomes
        finally:
            done.set()
            for each in clients:  # A client's failure is the cause of any wait in vain above.
                each.result()
    print(outcomes)
    assert too_long.result()[:2] == (503, "10")
    assert outcomes.keys() <= {200, 503}
    assert doomed not in replicas
    assert survivor in replicas


def test_the_disruption_budget_lets_one_replica_be_evicted_and_not_the_next(namespace):
    def evict(pod):
        path = f"/api/v1/namespaces/{namespace}/pods/{pod}/eviction"
        kubectl("create", "--raw", path, "-f", "-", stdin=json.dumps({"metadata": {"name": pod}}))

    first, second, *_ = await_two(namespace)
    assert eventually(lambda: objects("pdb", namespace)[0]["status"]["disruptionsAllowed"], 120)
    evict(first)
    with pytest.raises(AssertionError, match="disruption budget"):
        evict(second)
