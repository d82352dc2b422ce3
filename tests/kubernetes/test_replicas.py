"""Replicas that only run code, deployed from k8s/replicas, and one of them deleted under load."""

import json
import random
import secrets
import time
from collections import Counter
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from http.client import HTTPConnection
from threading import Event

import pytest
import yaml

from tests.support.cluster import copy_manifests, kubectl, objects
from tests.support.sandboxes import eventually
from tests.support.service import samples

pytestmark = pytest.mark.kubernetes
TOKEN, NAME = secrets.token_hex(), "antevolve-executions"
# For clusters before 1.23.
OLD_VERSIONS = {"autoscaling/v2": "autoscaling/v2beta2", "policy/v1": "policy/v1beta1"}
RUNNING = 'antevolve_client_load{client="operator",state="running"}'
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


def await_two(namespace, without=None):
    """Returns the reading that had two: on a busy node, the next one may lack either."""

    def two_or_more():
        time.sleep(2)
        replicas = ready_replicas(namespace)
        return replicas if len(replicas) >= 2 and without not in replicas else None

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


def send(address, method, path, body=None):
    """The pods must be reachable from here."""
    connection = HTTPConnection(address, 8000, timeout=420)
    headers = {"Authorization": f"Bearer {TOKEN}", "Content-Type": "application/json"}
    connection.request(method, path, body and json.dumps(body), headers)
    return connection


def answer(connection):
    """The status, Retry-After and the body."""
    with closing(connection):
        response = connection.getresponse()
        return response.status, response.getheader("Retry-After"), response.read().decode()


def submit(address, source, timeout):
    body = {"source": source, "timeout": timeout, "memory": "128M"}
    return send(address, "POST", "/v1/executions", body)


def running(address):
    return samples(answer(send(address, "GET", "/metrics"))[2])[RUNNING]


def is_draining(address):
    return "shutting down" in answer(send(address, "GET", "/readyz"))[2]


def try_a_program(address, chance):
    """Returns 200 for a right verdict, and 503 for a request to try again. All else fails."""
    status, number = chance.choice(list(PROGRAMS)), chance.randrange(10**9)
    source, timeout = PROGRAMS[status].format(number), 2 if status == "timeout" else 120
    code, retry_after, text = answer(submit(address, source, timeout))
    if code == 200:
        result, printed = json.loads(text), "" if status == "timeout" else f"{number}\n"
        assert (result["status"], result["stdout"]) == (status, printed), result
    else:
        assert (code, retry_after) == (503, "10"), text
        time.sleep(1)
    return code


def test_deleting_a_replica_under_load_gives_right_verdicts_or_asks_to_try_again(namespace):
    (doomed, doomed_at), (survivor, survivor_at), *_ = await_two(namespace).items()
    targets, outcomes, done = [doomed_at, survivor_at] * 2, [], Event()

    def client(number):
        chance = random.Random(number)
        while not done.is_set():
            address = targets[number]
            outcomes.append((address, try_a_program(address, chance)))

    def await_verdicts(address):
        due = outcomes.count((address, 200)) + 4
        eventually(
            lambda: outcomes.count((address, 200)) >= due or any(map(Future.done, load)), 300
        )
        assert outcomes.count((address, 200)) >= due, Counter(outcomes)

    # It outlasts the drain, so the replica's port stays open for all of `drain_seconds`.
    too_long = submit(doomed_at, "import time; time.sleep(1200)", 1200)
    with closing(too_long), ThreadPoolExecutor(len(targets)) as threads:
        assert eventually(lambda: running(doomed_at) == 1, 120)
        load = [threads.submit(client, number) for number in range(len(targets))]
        try:
            await_verdicts(doomed_at)
            kubectl("delete", "pod", doomed, "-n", namespace, "--wait=false")
            # Two clients stay with it until it drains, as they would behind a slow kube-proxy.
            assert eventually(lambda: is_draining(doomed_at), 300)
            assert try_a_program(doomed_at, random.Random(0)) == 503
            targets[:] = [survivor_at] * len(targets)
            assert answer(too_long)[:2] == (503, "10")
            await_verdicts(survivor_at)

            replicas = await_two(namespace, without=doomed)
            targets[0] = next(address for pod, address in replicas.items() if pod != survivor)
            await_verdicts(targets[0])
        finally:
            done.set()
            for each in load:  # A client's failure is the cause of any wait in vain above.
                each.result()
    print(Counter(outcomes))
    assert (survivor_at, 503) not in outcomes


def test_the_disruption_budget_lets_one_replica_be_evicted_and_not_the_next(namespace):
    def evict(pod):
        path = f"/api/v1/namespaces/{namespace}/pods/{pod}/eviction"
        kubectl("create", "--raw", path, "-f", "-", stdin=json.dumps({"metadata": {"name": pod}}))

    first, second, *_ = await_two(namespace)
    assert eventually(lambda: objects("pdb", namespace)[0]["status"]["disruptionsAllowed"], 120)
    evict(first)
    with pytest.raises(AssertionError, match="disruption budget"):
        evict(second)
