"""Evaluations and runs, through a real service."""

import pytest

from orchestrator import status
from tests.support.browser import open_tab
from tests.support.programs import required_program
from tests.support.service import solver

EVALUATIONS = "/v1/evaluations"
JOBS = "antevolve_execution_seconds_count"


def test_a_candidate_is_scored_and_its_duplicate_gets_the_stored_result(service):
    receipt = service.post(EVALUATIONS, {"source": solver(7)})
    assert (receipt.code, receipt.json["duplicate"], receipt.json["status"]) == (202, False, None)
    assert service.post(EVALUATIONS, {"source": solver(7)}).json["id"] == receipt.json["id"]
    result = service.result(receipt)
    assert (result["status"], result["score"], result["cases"][0]["name"]) == ("ok", 7, "only")
    assert service.get(receipt.headers["Location"]).json == result

    jobs = service.metrics()[JOBS]
    again = service.post(EVALUATIONS, {"source": f"# new?\n{solver(7)}", "memory": "2048M"})
    assert (again.code, again.json) == (200, result | {"duplicate": True})
    assert service.metrics()[JOBS] == jobs


def test_a_result_under_other_limits_is_no_duplicate(service):
    hurried, patient = (
        service.result(service.post(EVALUATIONS, {"source": solver(8, 0.5), "timeout": seconds}))
        for seconds in (0.1, 100)
    )
    assert (hurried["status"], hurried["score"], patient["score"]) == ("timeout", None, 8)


@pytest.mark.parametrize(
    ("source", "verdict", "cause"),
    [("def solve(:", "syntax", "line 1"), (solver("missing"), "lint", "missing")],
)
def test_a_rejected_candidate_is_told_why(service, source, verdict, cause):
    result = service.result(service.post(EVALUATIONS, {"source": source}))
    assert (result["status"], result["score"]) == (verdict, None)
    assert cause in result["message"]


@pytest.mark.slow
def test_a_request_may_choose_link_prediction_on_the_quick_set(service):
    source = "def predict(node_count, links, pairs):\n    return [1] * len(pairs)\n"
    result = service.result(service.post(EVALUATIONS, {"source": source, "data": "quick"}))
    assert (result["score"], len(result["cases"])) == (0.5, 6)


@pytest.mark.parametrize("name", ["0123456789ab", "..", "%2e%2e", "%00", "%ff", "'"])
def test_an_unknown_id_is_not_found(service, name):
    run = f"/v1/runs/{name}"
    for path in (f"{EVALUATIONS}/{name}", run, f"{run}/best", f"{run}/report"):
        assert service.get(path).code == 404
    assert service.post(f"{run}/stop").code == service.post(f"{run}/resume").code == 404


def test_a_run_is_started_stopped_resumed_and_read(service):
    run = service.start_run(programs=10_000, flows=1, initial_source=solver(300, 300))
    assert service.get(f"{run}/best").code == service.post(f"{run}/resume").code == 409
    crowded = service.post("/v1/runs", {})
    assert (crowded.code, crowded.headers["Retry-After"]) == (429, "2")
    assert service.post(f"{run}/stop").json["state"] == "stopped"
    assert service.post(f"{run}/stop").json["state"] == "stopped"

    run = service.start_run(programs=1, llm="offline", seed=1)
    assert service.ending(run)["best"]["score"] == 4
    assert service.post(f"{run}/resume", {"programs": 3}).code == 200
    ended = service.ending(run)
    assert (ended["state"], ended["accepted"]) == ("finished", 3)
    assert ended == service.get("/v1/runs").json[-1]
    folder = service.folder / "antevolve-state" / "runs" / ended["id"]
    own = {"id": folder.name, "client": "operator", "max_cost": None, "granted_cost": None}
    assert ended == own | status(folder).to_json()
    best = service.get(f"{run}/best").json
    assert best == ended["best"] | {"source": (folder / "best.py").read_text()}

    page = service.get(f"{run}/report")
    assert page.headers["Content-Type"].startswith("text/html")
    assert "<svg" in page.text
    judged = [line for line in service.logged("judged") if line["run"] == ended["id"]]
    assert sorted(line["candidate"] for line in judged) == list(range(1, ended["proposed"] + 1))


def test_a_run_that_fails_says_why_and_frees_its_place(service):
    for _ in range(2):
        ended = service.ending(service.start_run(initial_source=solver("1.5 + mine")))
        assert ended["state"] == "failed"
        assert "mine" in ended["reason"]


@pytest.mark.parametrize(
    "key", ["base_url", "command", "prompts", "price", "packages", "image", "out"]
)
def test_a_request_cannot_set_what_is_the_operators(service, key):
    before = service.get("/v1/runs").json
    answer = service.post("/v1/runs", {key: "anything"})
    assert (answer.code, answer.json["detail"].partition(":")[0]) == (422, key)
    assert service.get("/v1/runs").json == before


@pytest.mark.slow
def test_the_report_works_in_a_browser_under_the_policy_that_it_is_sent_with(service):
    chromium = required_program("chromium", "chromium-browser", "google-chrome")
    run = service.start_run(programs=1)
    service.ending(run)
    with open_tab(chromium) as tab:
        tab.context.set_offline(False)
        tab.set_extra_http_headers({"Authorization": f"Bearer {service.token}"})
        tab.set_default_timeout(120_000)
        tab.goto(f"{service.url}{run}/report")
        tab.locator("#run0 .candidates tbody tr").first.click()
        tab.click("button[data-tab=source]")
        tab.locator("#content", has_text="def solve").wait_for()
        assert tab.evaluate("window.origin") == "null"
