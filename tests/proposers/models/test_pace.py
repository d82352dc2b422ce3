"""Ten flows and no tuning, against servers with a quota or with few slots."""

import math
from concurrent.futures import ThreadPoolExecutor
from threading import Event, Lock

import pytest
from structlog.testing import capture_logs

from orchestrator.common.errors import ModelError
from orchestrator.proposers.models import calls
from orchestrator.proposers.models.capacity import Concurrency, Rate
from orchestrator.telemetry.metrics import REGISTRY
from tests.support.limited_servers import Quota, Slots
from tests.support.model_server import MODELS, Fail, Hang, Say, fenced
from tests.support.proposing import CHILD, mutation
from tests.support.sandboxes import eventually

GOOD = Say(fenced(CHILD))


def outcomes(proposers):
    with ThreadPoolExecutor(10) as pool:
        return list(pool.map(lambda it: it.propose(mutation(), Event()).outcome, proposers))


@pytest.mark.parametrize("wire", ["openai"])
def test_a_queue_at_a_server_with_one_slot_costs_no_retry(connect, server):
    server.otherwise = Slots(1, 0.3, lambda call: GOOD)
    assert outcomes([connect(request_timeout=1.5, retries=1)] * 14) == [CHILD] * 14
    assert 14 < len(server.calls) < 30


def test_two_runs_share_one_quota_and_their_wait_is_counted(connect, server, wire):
    def waited():
        labels = {"model": MODELS[wire]}
        return REGISTRY.get_sample_value("antevolve_llm_wait_seconds_total", labels)

    server.otherwise = Quota(1, 0.1, lambda call: GOOD)
    first, second = connect(retries=0), connect(retries=0)
    before = waited()
    assert outcomes([first, second] * 8) == [CHILD] * 16
    assert len(server.calls) < 45  # Flows that woke together would send about 100.
    assert waited() - before > 1


def test_one_runs_refusal_holds_another_run(connect, server):
    server.script(Fail(429, delay=2))
    server.otherwise = lambda call: GOOD
    first, second = connect(), connect()
    with ThreadPoolExecutor() as pool, capture_logs() as logs:
        pool.submit(first.propose, mutation(), Event())
        assert eventually(lambda: logs)
        second.propose(mutation(), Event())
    assert server.calls[1].at - server.calls[0].at >= 2


@pytest.mark.parametrize("wire", ["openai"])
@pytest.mark.parametrize("refusal", [Fail(429, "too many concurrent requests"), Fail(503)])
def test_a_server_that_refuses_a_crowd_gets_fewer_at_once(connect, server, refusal):
    def answer(call):
        return Slow() if slot.acquire(blocking=False) else refusal

    class Slow:
        def send(self, handler, wire):
            handler.server.closing.wait(0.1)
            slot.release()
            GOOD.send(handler, wire)

    slot, server.otherwise = Lock(), answer
    assert outcomes([connect(retries=4)] * 10) == [CHILD] * 10


@pytest.mark.parametrize("wire", ["openai"])
def test_a_server_that_never_answers_or_only_refuses_is_given_up(connect, server, monkeypatch):
    server.otherwise = lambda call: Hang()
    with pytest.raises(ModelError, match="--request-timeout"):
        outcomes([connect(request_timeout=0.2, retries=2)] * 10)
    assert len(server.calls) < 20

    monkeypatch.setattr(calls, "QUOTA_PATIENCE", 0.2)
    server.otherwise = lambda call: Fail(429, delay=0.02)
    with pytest.raises(ModelError, match="refused every request"):
        outcomes([connect()] * 10)


def simulate(rate, gap, start, seconds, tells):
    """Returns how many requests a server with that least gap accepts, and how many it refuses."""
    now, free_at, accepted, refused = start, start, 0, 0
    while (now := max(now + 0.01, rate.next_start)) < start + seconds:
        rate.record_start(now)
        if now >= free_at:
            free_at, accepted = now + gap, accepted + 1
        else:
            rate.record_refusal(now, now, tells(free_at - now))
            refused += 1
    return accepted, refused


@pytest.mark.parametrize("gap", [1, 4, 30])
@pytest.mark.parametrize("tells", [float, math.ceil])
def test_the_rate_settles_near_the_quota_and_rises_when_that_does(gap, tells):
    rate = Rate()
    accepted, refused = simulate(rate, gap, 0, 500 * gap, tells)
    assert (accepted >= 450, refused <= 25) == (True, True)
    accepted, _ = simulate(rate, gap / 5, 500 * gap, 2000 * gap, tells)
    assert accepted > 2.5 * 2000


def test_growing_latency_lowers_the_limit_but_slow_replies_alone_do_not():
    queued, parallel = Concurrency(), Concurrency()
    for place in range(1, 9):
        queued.record_reply(crowd=10, seconds=70 * place, tokens=500, timeout=600)
        parallel.record_reply(crowd=10, seconds=70 * place, tokens=500 * place, timeout=600)
    assert (queued.limit, parallel.limit) == (5, math.inf)


def test_the_limit_rises_again_while_replies_stay_quick():
    concurrency = Concurrency()
    concurrency.lower_to(1, crowd=10)
    for _ in range(50):
        concurrency.record_reply(min(concurrency.limit, 10), seconds=400, tokens=500, timeout=600)
    assert concurrency.limit == 13
    concurrency.lower_to(1, crowd=13)
    assert concurrency.limit == 9  # The last that worked.
    concurrency.lower_to(1, crowd=9)
    assert concurrency.limit == 1
