"""What a release has stored opens with the same figures, and goes on as it would have."""

import shutil

import pytest

from tests.compatibility.stores import ABLATE, BENCHMARK, RELEASES, RESUMED_TO, differences


def test_a_release_is_pinned():
    assert RELEASES  # Without one, every other test here would be skipped.


@pytest.mark.parametrize("run", RESUMED_TO)
def test_a_run_reads_as_it_did(user, recorded, run):
    assert differences(recorded(f"answers/{run}"), user.views(run)) == []


def test_runs_can_be_reported(user):
    user.text("report", "finished", "interrupted", "--out", "report.html")
    assert "interrupted" in (user.folder / "report.html").read_text()


@pytest.mark.slow
@pytest.mark.parametrize("run", RESUMED_TO)
def test_a_run_resumes_under_the_selection_that_it_began_with(user, recorded, run):
    released, now = recorded("answers/resumed")[run], user.resume(run)
    judged = [row for row in recorded(f"answers/{run}")["export"] if row["outcome"]]
    if run == "finished":  # Parents after the next depend on what is bred, which may improve.
        del released["lineages"][len(judged) + 1 :], now["lineages"][len(judged) + 1 :]
    assert differences(released, now) == []
    assert all(row["rating"] == row["score"] for row in user.export(run)), "it has raced"
    assert differences(judged, user.export(run)[: len(judged)]) == []


@pytest.mark.slow
def test_a_paid_reply_is_judged_and_not_bought_again(user, recorded):
    before = recorded("answers/interrupted")["status"]
    after = user.json("resume", "interrupted", "--programs", before["accepted"] + 1, "--json")
    assert (after["state"], after["accepted"]) == ("finished", before["accepted"] + 1)
    assert (after["cost_usd"], user.model.calls) == (before["cost_usd"], [])
    assert differences(dict.fromkeys(before), dict.fromkeys(after)) == []


@pytest.mark.slow
def test_an_ablation_reads_as_it_did_and_makes_up_a_missing_run(user, recorded):
    assert differences(recorded("answers/ablation"), user.json(*ABLATE)) == []
    shutil.rmtree(user.folder / "ablation" / "no-islands-1")
    user.json(*ABLATE)
    assert user.json("status", "ablation/no-islands-1", "--json")["state"] == "finished"


def test_a_benchmark_finds_its_results(user, recorded):
    # The times are compared too, so a result that was computed again would differ.
    now = {"json": user.json(*BENCHMARK, "--json"), "csv": user.csv(*BENCHMARK, "--csv")}
    assert differences(recorded("answers/benchmark"), now) == []


def test_saved_splits_give_the_same_scores(user, recorded):
    released = recorded("answers/benchmark")["json"]["splits"]
    arguments = ("--method", "neighbours.py", "--data", "splits", "--sandbox", "local", "--json")
    now = [row["auc"] for row in user.json("benchmark", *arguments)["splits"]]
    assert now == pytest.approx([it["auc"] for it in released if it["method"] == "neighbours.py"])


def test_a_service_answers_as_it_did_and_takes_up_its_work(user, recorded):
    released = recorded("answers/service")
    with user.service() as server:
        now = {path: server.get(path).json for path in released["answers"]}
        assert differences(released["answers"], now) == []
        listed = [f"/v1/runs/{run['id']}" for run in server.get("/v1/runs").json]
        assert listed == [released["run"], released["unfinished_run"]]

        again = server.post("/v1/evaluations", released["submission"]).json
        known = released["answers"][released["evaluation"]] | {"duplicate": True}
        assert differences(known, again) == []

        path = released["unfinished_evaluation"]
        assert server.wait_for(path, lambda it: it["state"] == "finished")["score"] == 3
        ending = server.ending(released["unfinished_run"])
        assert (ending["state"], ending["best"]["score"]) == ("finished", 3)

        assert server.post(f"{released['run']}/resume", {"programs": 4}).code == 200
        ending = server.ending(released["run"])
        assert (ending["state"], ending["accepted"]) == ("finished", 4)
