"""The budget holds over slow, lost and failing replies, and over crashes."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from random import Random
from threading import Event

import pytest

from orchestrator.common.errors import Cancelled, InputError
from orchestrator.evolution.admission import Verdict
from orchestrator.evolution.reader import RunReader
from orchestrator.evolution.schedule import Schedule
from orchestrator.evolution.settings import SearchSettings, StopSettings
from orchestrator.evolution.writer import RunWriter
from orchestrator.proposers.base import Request
from orchestrator.proposers.factory import open_proposer
from orchestrator.proposers.models import calls
from orchestrator.proposers.settings import ProposerSettings
from orchestrator.sandbox import Limits
from tests.support.model_server import MODELS, Drop, Fail, Late, Raw, Say
from tests.support.proposing import TASK, parent
from tests.support.sandboxes import eventually
from tests.support.stored_runs import new_store

# An output token costs a cent, and so a request at most a dollar.
PRICED = {"price": (f"{MODELS['openai']}=0/10000",), "max_output_tokens": 100}
DEAREST_REQUEST = 1.0


@pytest.fixture
def server(model_server, monkeypatch):
    monkeypatch.setattr(calls, "FIRST_BACKOFF", 0.001)
    return model_server


@pytest.fixture
def spend(tmp_path, server):
    """Runs flows until the budget is spent, or until `crash` is true. Returns the summary."""
    new_store(tmp_path).close()

    def flow(schedule, proposer, stop):
        with suppress(Cancelled, InputError):  # The second comes from a store that has crashed.
            while turn := schedule.next_turn():
                request = Request("mutation", (parent(),), turn.seed, account=turn.account)
                candidate_id = schedule.record_proposal(turn, proposer.propose(request, stop))
                schedule.record_verdict(turn, candidate_id, Verdict("duplicate"))

    def run(max_cost, flows=1, crash=lambda: False, **more):
        settings = ProposerSettings(**server.settings("openai") | PRICED | {"retries": 100} | more)
        proposer, stop = open_proposer(settings, TASK, Limits()), Event()
        with ThreadPoolExecutor(flows) as pool, closing(proposer):
            with RunWriter.reopen(tmp_path) as store:
                store.plan_restart(store.settings, "")
                store.begin()
                limits = StopSettings(max_cost=max_cost, max_failures=10**6)
                schedule = Schedule(store, SearchSettings(), limits, stop)
                running = [pool.submit(flow, schedule, proposer, stop) for _ in range(flows)]
                assert eventually(lambda: crash() or all(it.done() for it in running))
            stop.set()
        for it in running:
            it.result()
        with RunReader(tmp_path) as reader:
            return reader.summary()

    return run


def test_a_late_reply_is_closed_and_stays_in_the_spend_as_an_estimate(spend, server):
    late = []
    server.otherwise = lambda call: late.append(Late(Say("no"), 600)) or late[-1]
    summary = spend(max_cost=2, flows=10, request_timeout=1)
    assert (summary.cost_usd, summary.estimated_cost_usd, summary.proposed) == (0, 2, 0)
    assert "$0.00 and an estimated $2.00" in dict(summary.table())["Experiment cost"]
    assert 1 <= len(late) <= 2
    assert eventually(lambda: all(reply.was_closed for reply in late))


def test_refusals_are_free_and_a_billed_failure_is_added_to_its_reply(spend, server):
    broken = Say("no", answer_tokens=30).body("openai") | {"error": {"code": 502}}
    server.script(Fail(429, delay=0.01), Fail(500), Raw(broken), Say("no", answer_tokens=50))
    summary = spend(max_cost=0.6)
    assert (summary.cost_usd, summary.estimated_cost_usd) == (pytest.approx(0.8), 0)
    assert (summary.proposed, summary.output_tokens) == (1, 80)


def test_a_request_is_reserved_at_no_less_than_the_dearest_reply_so_far(spend, server):
    server.script(Say("no", cost=3.0), Drop())
    summary = spend(max_cost=5)
    assert (summary.cost_usd, summary.estimated_cost_usd) == (3, 3)


@pytest.mark.parametrize("seed", range(12))
def test_the_bill_passes_the_budget_by_less_than_one_request(spend, server, seed):
    chance, billed = Random(seed), []

    def answer(call):
        own = Random(f"{seed}/{call.number}")
        reply = Say("no", answer_tokens=own.randint(40, 100), seconds=own.choice([0, 0.05]))
        if own.random() < 0.2:
            return own.choice([Fail(429, delay=0.01), Fail(500), Fail(503, "server busy")])
        billed.append(reply.answer_tokens / 100)
        broken = Raw(reply.body("openai") | {"error": {"code": 502}})
        no_usage = Raw(reply.body("openai") | {"usage": None})
        lost = [Late(reply, 600), Drop(), Fail(504), Raw(b"<html>"), broken, no_usage]
        return own.choice([reply] * 4 + lost)

    server.otherwise = answer
    max_cost, flows = chance.uniform(2, 12), chance.choice([1, 3, 10, 30])
    for crash_at in (chance.randint(1, 8), None):
        crash = lambda at=crash_at: at and len(server.calls) >= at  # noqa: E731
        summary = spend(max_cost, flows, crash, request_timeout=0.3)
    assert sum(billed) < max_cost + DEAREST_REQUEST
    if summary.cost_usd is not None:
        assert summary.cost_usd + summary.estimated_cost_usd >= max(sum(billed), max_cost) - 1e-9
