"""Each way in which a run ends by itself, and that it can go on afterwards."""

import threading

import pytest

import orchestrator
from orchestrator.common.errors import InputError, ModelError
from tests.support.limited_servers import Quota, Slots
from tests.support.model_server import MODELS, WIRES, Fail, Hang, Raw, Say, fenced
from tests.support.predictors import COMMON_NEIGHBOURS
from tests.support.runs import PATIENCE, new_program, program, stored

pytestmark = pytest.mark.slow

PRICE = [f"{MODELS['openai']}=1/1"]


def test_past_the_budget_nothing_starts_and_what_was_paid_for_is_evaluated(evolve, server, run):
    all_in_flight = threading.Barrier(4)

    def answer(call):
        all_in_flight.wait(PATIENCE)
        late = new_program(call, cost=1.0, seconds=4)  # Longer than a stop by signal waits.
        return [new_program(call, cost=1.0), late, late, Fail(429, delay=600)][call.number]

    server.otherwise = answer
    summary = evolve(flows=4, max_cost=0.5, price=PRICE)
    assert (summary.state, summary.cost_usd, len(server.calls)) == ("stopped", 3.0, 4)
    assert (summary.accepted, summary.rejected) == (4, {})
    assert "budget" in summary.reason

    server.otherwise = lambda call: new_program(call, cost=1.0)
    assert orchestrator.resume(run).proposed == 3
    assert orchestrator.resume(run, max_cost=5, flows=1).cost_usd == 5.0


def test_a_budget_does_not_start_on_an_unknown_price(evolve, server):
    with pytest.raises(InputError, match="price of qwen/qwen3-coder is unknown"):
        evolve(max_cost=1)
    assert not server.calls
    assert evolve(programs=2).cost_usd is None


def test_a_budget_ends_a_run_whose_server_reports_no_usage(evolve, server):
    server.otherwise = lambda call: Raw({"choices": [{"message": {"content": "Hello."}}]})
    summary = evolve(max_cost=1, price=PRICE)
    assert (summary.state, summary.cost_usd) == ("stopped", None)
    assert "no usage" in summary.reason


def test_the_target_score_finishes_a_run(evolve, server):
    server.script(Say(fenced(program(1))), Say(fenced(COMMON_NEIGHBOURS)))
    summary = evolve(target_score=0.85)
    assert (summary.state, summary.accepted, summary.best.index) == ("finished", 3, 2)


def test_only_failures_in_a_row_end_a_run(evolve, server):
    server.script(Say("No."), Say("No."), Say(fenced(program(1))))
    server.otherwise = lambda call: Say("No.")
    summary = evolve(max_failures=3)
    assert (summary.state, summary.accepted, summary.rejected) == ("failed", 2, {"no_code": 5})


def test_the_time_limit_ends_a_run_whose_model_hangs(evolve, server):
    server.otherwise = lambda call: Hang()
    summary = evolve(max_seconds=4)
    assert (summary.state, summary.proposed) == ("stopped", 0)
    assert "time limit" in summary.reason


@pytest.mark.parametrize(("wire", "status"), [("gemini", 403), ("openai", 404), ("openai", 503)])
def test_a_provider_that_fails_for_good_leaves_a_run_to_resume(evolve, server, run, wire, status):
    server.script(Say(fenced(program(-1))))
    server.otherwise = lambda call: Fail(status, "gone away")
    with pytest.raises(ModelError, match=f"HTTP {status}: gone away"):
        evolve(**server.settings(wire), programs=3, retries=1)
    summary = orchestrator.status(run)
    assert (summary.state, summary.accepted) == ("failed", 2)
    assert "gone away" in summary.reason

    server.otherwise = new_program
    assert orchestrator.resume(run).accepted == 3


@pytest.mark.parametrize("wire", WIRES)
def test_a_wrong_key_exits_with_3_before_any_work(antevolve, arguments, server, run, wire):
    server.keys[wire] = "another"
    result = antevolve(*arguments(**server.settings(wire)), expect=3)
    assert "refused the key" in result.stderr
    assert "test-key" not in result.stderr
    assert not server.calls
    assert all(each.outcome is None for each, _ in stored(run))


@pytest.mark.parametrize("limited", [Slots, Quota])
def test_ten_flows_finish_against_a_slow_server_and_lose_no_candidate(evolve, server, limited):
    server.otherwise = limited(1, 0.5, new_program)
    summary = evolve(flows=10, programs=13, request_timeout=3)
    assert (summary.state, summary.accepted, summary.rejected) == ("finished", 13, {})
