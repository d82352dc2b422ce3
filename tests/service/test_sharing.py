"""Several clients of one real service."""

import base64
import io
import zipfile
from concurrent.futures import ThreadPoolExecutor
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Event, Thread

import pytest

from tests.support.sandboxes import Mark, eventually
from tests.support.service import PATIENCE, TOKEN, Server, solver, write_task

pytestmark = pytest.mark.xdist_group("sharing")
EXECUTIONS, EVALUATIONS = "/v1/executions", "/v1/evaluations"


@pytest.fixture(scope="module")
def team(tmp_path_factory):
    folder = tmp_path_factory.mktemp("team")
    settings = {"sandboxes": 2, "max_queue": 3, "private_metrics": True, "clients": "clients.toml"}
    with Server(folder, token=TOKEN, task=write_task(folder / "task"), **settings) as server:
        yield server


def load(team, client, state):
    return team.metrics()[f'antevolve_client_load{{client="{client}",state="{state}"}}']


def basic(credentials):
    return f"Basic {base64.b64encode(credentials.encode()).decode()}"


def test_a_client_sees_only_its_own_work_and_an_operator_sees_all(team):
    alice, bob, admin = team.client("alice"), team.client("bob"), team.client("adm", operator=True)
    run = alice.start_run(programs=1)
    receipt = alice.post(EVALUATIONS, {"source": solver(1)})
    assert (alice.ending(run)["client"], alice.result(receipt)["score"]) == ("alice", 1)

    nothing = bob.get("/v1/runs/0123456789ab")
    for method, end in [
        *(("GET", end) for end in ("", "/best", "/report")),
        *(("POST", end) for end in ("/stop", "/resume")),
        ("DELETE", ""),
    ]:
        answer = bob.request(method, run + end)
        assert (answer.code, answer.text) == (404, nothing.text)
    assert bob.get("/v1/runs").json == []
    assert bob.get(receipt.headers["Location"]).code == 404
    own = bob.post(EVALUATIONS, {"source": solver(1)})
    assert (own.json["duplicate"], bob.result(own)["score"]) == (False, 1)
    assert alice.post(EVALUATIONS, {"source": solver(1)}).json["duplicate"]

    for operator in (team, admin):
        assert alice.get(run).json in operator.get("/v1/runs").json
        assert operator.get(receipt.headers["Location"]).json["score"] == 1
    assert (bob.get("/metrics").code, team.get("/metrics", Authorization=None).code) == (403, 401)
    assert alice.token not in (team.folder / "log").read_text()


def test_a_token_ends_when_it_leaves_the_file(team):
    before = (team.folder / "clients.toml").read_text()
    leaver = team.client("leaver")
    run = leaver.start_run(programs=1)
    leaver.ending(run)
    (team.folder / "clients.toml").write_text(before)
    assert leaver.get(run).code == 401
    assert not [series for series in team.metrics() if "leaver" in series]
    assert "no longer a client" in team.post(f"{run}/resume").json["detail"]
    assert team.client("leaver").get(run).code == 200
    assert leaver.get(run).code == 401


def test_the_token_can_be_the_password_of_basic_but_not_for_another_site(team):
    token = team.client("simple").token
    for credentials in (f"anyone:{token}", f":{token}", f"x:{TOKEN}"):
        assert team.get("/v1/runs", Authorization=basic(credentials)).code == 200
    for credentials in (token, f"{token}:", "simple:wrong", "simple:é"):
        refused = team.get("/v1/runs", Authorization=basic(credentials))
        assert refused.code == 401
    assert refused.headers.get_all("WWW-Authenticate") == ["Bearer", 'Basic realm="AntEvolve"']
    forged = team.post("/v1/runs", Authorization=basic(f":{token}"), Origin="http://127.0.0.1:1")
    assert forged.code == 403


def test_a_flood_neither_fills_anothers_queue_nor_takes_its_turn(team):
    flood, single = team.client("flood"), team.client("single")
    sleeper = {"source": "import time; time.sleep(300)"}
    waiting = []
    for count in range(1, 6):
        waiting.append(flood.send("POST", EXECUTIONS, sleeper))
        assert eventually(
            lambda n=count: load(team, "flood", "running") + load(team, "flood", "waiting") == n
        )
    assert flood.post(EXECUTIONS, sleeper).code == 429

    turn = single.send("POST", EXECUTIONS, {"source": ""})
    assert eventually(lambda: load(team, "single", "waiting") == 1)
    waiting.pop(0).close()
    assert turn.getresponse().status == 200
    for connection in (turn, *waiting):
        connection.close()
    assert eventually(lambda: not load(team, "flood", "running"))
    metrics = team.metrics()
    assert metrics['antevolve_client_programs_total{client="single"}'] == 1
    assert metrics['antevolve_client_sandbox_seconds_total{client="single"}'] > 0


def test_one_ceiling_binds_a_clients_executions_evaluations_and_runs(team):
    capped, mark = team.client("capped", sandboxes=1, max_runs=1), Mark()
    holder = capped.send("POST", EXECUTIONS, {"source": f"{mark.code}import time; time.sleep(300)"})
    assert eventually(mark.processes, PATIENCE)
    receipt = capped.post(EVALUATIONS, {"source": solver(2)})
    run = capped.start_run(programs=1)
    assert eventually(lambda: load(team, "capped", "waiting") == 2, PATIENCE)
    assert capped.post("/v1/runs").code == 429
    assert team.post(EXECUTIONS, {"source": ""}).json["status"] == "ok"
    assert load(team, "capped", "running") == 1

    holder.close()
    assert (capped.result(receipt)["score"], capped.ending(run)["state"]) == (2, "finished")


@pytest.mark.slow
def test_a_download_holds_up_no_other_request(tmp_path, task):
    asked, go_on, archive = Event(), Event(), io.BytesIO()
    with zipfile.ZipFile(archive, "w") as packed:
        links = "".join(f"{u},{(u + step) % 30}\n" for u in range(30) for step in (1, 2))
        packed.writestr("edges.csv", f"# source, target\n{links}")

    class SlowSite(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.set()
            go_on.wait(2 * PATIENCE)
            self.send_response(200)
            self.end_headers()
            self.wfile.write(archive.getvalue())

    with ThreadingHTTPServer(("127.0.0.1", 0), SlowSite) as site, ThreadPoolExecutor() as threads:
        Thread(target=site.serve_forever, daemon=True).start()
        env = {
            "ANTEVOLVE_NETZSCHLEUDER_URL": f"http://127.0.0.1:{site.server_port}",
            "ANTEVOLVE_CACHE": str(tmp_path / "cache"),
        }
        settings = {"datasets": {"far": "netzschleuder:ring"}, "tasks": {"other": task}}
        try:
            with Server(
                tmp_path, env=env, task=write_task(tmp_path / "own"), **settings
            ) as service:
                run = service.start_run(initial_source=solver(0, 300))
                slow = [
                    threads.submit(service.post, "/v1/runs", {"data": "far"}),
                    threads.submit(service.post, EVALUATIONS, {"data": "far", "source": ""}),
                ]
                assert asked.wait(PATIENCE)
                assert service.post(f"{run}/stop").json["state"] == "stopped"
                assert service.post(EVALUATIONS, {"task": "other", "source": ""}).code == 202
                assert service.ending(service.start_run(programs=1))["state"] == "finished"
                assert not any(request.done() for request in slow)
                go_on.set()
                assert [request.result().code for request in slow] == [201, 202]
        finally:
            go_on.set()
            site.shutdown()
