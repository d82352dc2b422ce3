"""Budgets, and the totals that they rest on. Each test has a service of its own."""

import shutil
from contextlib import contextmanager

import pytest

from tests.support.model_server import ModelServer, Say, fenced
from tests.support.service import TOKEN, Server, solver

pytestmark = pytest.mark.slow


@contextmanager
def paying(folder, task, **settings):
    """A service whose model's replies cost a dollar each."""
    with ModelServer() as model:
        model.otherwise = lambda call: Say(fenced(solver(call.number)), cost=1.0)
        settings |= model.settings("openai") | {"price": ["qwen/qwen3-coder=1/1"], "flows": 1}
        with Server(folder, token=TOKEN, env=model.env, task=task, **settings) as service:
            yield service


def totals(service):
    lasting = ("candidates", "llm_cost", "llm_tokens", "evaluations", "client_")
    prefixes = tuple(f"antevolve_{name}" for name in lasting)
    return {key: it for key, it in service.metrics().items() if key.startswith(prefixes)}


def test_a_clients_spend_and_the_counters_outlive_its_runs_and_the_process(tmp_path, task):
    with paying(tmp_path, task, clients="clients.toml") as service:
        alice, bob = service.client("alice", max_total_cost=3), service.client("bob")
        deleted = alice.ending(alice.start_run(max_cost=2))
        removed_by_hand = alice.ending(alice.start_run(max_cost=2))
        assert (deleted["cost_usd"], removed_by_hand["cost_usd"]) == (2, 1)
        assert bob.ending(bob.start_run(max_cost=1))["cost_usd"] == 1
        bob.result(bob.post("/v1/evaluations", {"source": solver(1)}))

        shutil.rmtree(tmp_path / "antevolve-state/runs" / removed_by_hand["id"])
        assert alice.request("DELETE", f"/v1/runs/{deleted['id']}").code == 204
        before = totals(service)
        assert before['antevolve_client_cost_usd_total{client="alice"}'] == 3
        assert before['antevolve_llm_cost_usd_total{model="qwen/qwen3-coder"}'] == 4
        assert before['antevolve_candidates_total{outcome="accepted"}'] == 7
        assert before['antevolve_evaluations_total{status="ok"}'] == 1

        service.kill()
        service.start()
        assert totals(service) == before
        assert alice.get("/v1/runs").json == []
        refused = alice.post("/v1/runs")
        assert (refused.code, refused.json["detail"][:23]) == (409, "alice's budget of $3.00")


def test_a_run_gets_what_it_asked_for_once_the_budget_is_raised(tmp_path, task):
    with paying(tmp_path, task, max_total_cost=1) as service:
        run = service.start_run(max_cost=3)
        ended = service.ending(run)
        assert (ended["max_cost"], ended["granted_cost"], ended["cost_usd"]) == (3, 1, 1)
        service.kill()

        service.settings["max_total_cost"] = 100
        service.start()
        assert service.post(f"{run}/resume").json["granted_cost"] == 3
        assert service.ending(run)["cost_usd"] == 3


def test_after_a_restart_each_run_keeps_its_grant(tmp_path, task):
    with paying(tmp_path, task, max_total_cost=5) as service:
        older = service.start_run(max_cost=5, initial_source=solver(0, 300))
        service.post(f"{older}/stop")
        service.start_run(max_cost=4, initial_source=solver(0, 300))
        service.post(f"{older}/resume")
        service.kill()

        service.start()
        runs = [(run["state"], run["granted_cost"]) for run in service.get("/v1/runs").json]
        assert runs == [("running", 1), ("running", 4)]
