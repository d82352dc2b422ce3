"""Errors, waits and keys, through both SDKs."""

import itertools
import socket
import time
import traceback
from concurrent.futures import ThreadPoolExecutor
from email.utils import formatdate
from threading import Event

import pytest
from structlog.testing import capture_logs

from orchestrator.common.errors import Cancelled, ModelError
from orchestrator.telemetry.metrics import REGISTRY
from tests.support.model_server import KEYS, MODELS, Drop, Fail, Hang, Raw, Say, Trickle, fenced
from tests.support.proposing import CHILD, PARENT, mutation
from tests.support.sandboxes import eventually

GOOD = Say(fenced(CHILD))


def gaps(server):
    return [b.at - a.at for a, b in itertools.pairwise(server.calls)]


def test_passing_troubles_are_retried(ask, server):
    in_a_200 = Raw({"error": {"code": 502, "message": "upstream"}})
    troubles = [Fail(429), Fail(500), Fail(503), Drop(), in_a_200, Raw(b"<html>\xff", 502)]
    troubles += [Raw(b"<html>"), Raw(b""), Raw([1])]
    proposal = ask(*troubles, GOOD, retries=9)
    assert proposal.outcome == CHILD
    assert len(server.calls) == len(troubles) + 1


@pytest.mark.parametrize("silence", [Hang(), Trickle()], ids=["hang", "trickle"])
def test_a_reply_that_never_ends_times_out(ask, silence):
    with pytest.raises(ModelError, match=r"(?i)timeout"):
        ask(silence, silence, request_timeout=0.2, retries=1)


def test_the_servers_delay_is_kept(ask, server):
    assert ask(Fail(429, delay=0.4), GOOD).outcome == CHILD
    assert gaps(server)[0] >= 0.4


def test_a_delay_of_hours_ends_the_run_instead(ask, server):
    tomorrow = formatdate(time.time() + 24 * 3600, usegmt=True)
    with pytest.raises(ModelError, match=r"wait of 24\.0 hours"):
        ask(Raw({"error": "quota"}, 429, {"Retry-After": tomorrow}))
    assert len(server.calls) == 1


def test_one_flows_delay_holds_the_others_and_stop_ends_every_wait(connect, server):
    server.script(Fail(429, delay=600))
    proposer, stop = connect(), Event()
    with ThreadPoolExecutor() as pool, capture_logs() as logs:
        flows = [pool.submit(proposer.propose, mutation(), stop)]
        eventually(lambda: logs)
        flows.append(pool.submit(proposer.propose, mutation(), stop))
        time.sleep(0.2)
        stop.set()
        assert [type(flow.exception(timeout=30)) for flow in flows] == [Cancelled, Cancelled]
    assert len(server.calls) == 1


def test_a_request_in_flight_outlasts_stop_but_none_starts_after_it(connect, server):
    proposer, stop = connect(), Event()
    server.otherwise = lambda call: stop.set() or Say(fenced(CHILD), seconds=0.1)
    assert proposer.propose(mutation(), stop).outcome == CHILD
    with pytest.raises(Cancelled):
        proposer.propose(mutation(), stop)
    assert len(server.calls) == 1


def test_a_provider_that_stays_down_gets_a_bounded_number_of_tries(ask, server, wire):
    def counted(outcome):
        labels = {"model": MODELS[wire], "outcome": outcome}
        return REGISTRY.get_sample_value("antevolve_llm_requests_total", labels) or 0

    before = counted("server_error")
    server.otherwise = lambda call: Fail(503, "overloaded")
    with pytest.raises(ModelError, match="HTTP 503: overloaded"):
        ask(retries=3)
    assert len(server.calls) == counted("server_error") - before == 4


def test_a_refusal_is_named_and_not_retried(connect, server):
    refusals = {
        "refused the key: HTTP 401": Fail(401),
        "refused the key: HTTP 403": Fail(403),
        "not found": Fail(404),
        "no credit": Raw({"error": {"code": 402, "message": "no credit"}}),
        "insufficient_quota": Raw({"error": {"code": "insufficient_quota", "message": "x"}}, 429),
        "max_tokens is too large": Fail(400, "max_tokens is too large"),
    }
    for cause, refusal in refusals.items():
        server.script(refusal)
        with pytest.raises(ModelError, match=cause):
            connect().propose(mutation(), Event())
    assert len(server.calls) == len(refusals)


def test_one_overlong_prompt_does_not_end_the_run(ask):
    proposal = ask(Fail(400, "This model's maximum context length is 4096 tokens"))
    assert (proposal.outcome.reason, proposal.usage.cost_usd) == ("no_code", 0)
    assert "maximum context length" in proposal.outcome.message


def test_requests_a_minute_are_kept_over_all_flows(connect, server):
    server.otherwise = lambda call: GOOD
    proposer, started = connect(requests_per_minute=600), time.monotonic()
    with ThreadPoolExecutor(5) as pool:
        list(pool.map(lambda _: proposer.propose(mutation(), Event()), range(5)))
    assert all(call.at - started >= 0.1 * call.number for call in server.calls)


def test_requests_a_minute_are_kept_over_all_runs_of_a_process(connect, server):
    server.otherwise = lambda call: GOOD
    proposers, started = [connect(requests_per_minute=600) for _ in range(5)], time.monotonic()
    with ThreadPoolExecutor(5) as pool:
        list(pool.map(lambda proposer: proposer.propose(mutation(), Event()), proposers))
    assert max(call.at for call in server.calls) - started >= 0.4


def test_an_echoed_key_reaches_no_error_log_prompt_or_reply(ask, server):
    echo = f"you sent {KEYS['gemini']} and {KEYS['openai']}"
    with capture_logs() as logs:
        proposal = ask(Fail(500, echo), Say(fenced(f"# {echo}")), request=mutation(PARENT + echo))
    with pytest.raises(ModelError) as error:
        ask(Fail(401, "x" * 480 + echo))
    shown = [logs, proposal, server.calls[0].prompt, traceback.format_exception(error.value)]
    for text in map(repr, shown):
        assert "REDACTED" in text
        assert "test-key" not in text


def test_a_password_in_the_environments_address_is_hidden(connect, wire, monkeypatch):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"http://me:hunter2hunter2@127.0.0.1:{unused.getsockname()[1]}"
        monkeypatch.setenv("OPENAI_BASE_URL", address)
        monkeypatch.setenv("GOOGLE_GEMINI_BASE_URL", address)
        with pytest.raises(ModelError, match=r"cannot reach http://me:REDACTED@127\.0\.0\.1"):
            connect(base_url=None).check(need_prices=False)


def test_the_check_passes_without_spending(connect, server):
    connect().check(need_prices=False)
    assert not server.calls


def test_a_wrong_key_shows_at_the_start(connect, server, wire):
    server.keys[wire] = "another"
    with pytest.raises(ModelError, match=r"refused the key.*REDACTED"):
        connect().check(need_prices=False)


def test_a_wrong_name_shows_at_the_start_however_rarely_it_is_drawn(connect, wire):
    with capture_logs() as logs:
        connect(model=(MODELS[wire], f"{MODELS[wire]}x=0.001")).check(need_prices=False)
    (warning,) = logs
    assert f"no model {MODELS[wire]}x; the nearest are {MODELS[wire]}" in warning["event"]


def test_a_server_that_can_only_generate_is_given_its_chance(connect, server):
    proposer = connect()
    answers = [Fail(404), Fail(405), Fail(501), Fail(403), Fail(503), Fail(401, "missing scopes")]
    answers += [Drop(), Raw(b"ok"), Raw([1]), Raw({"data": 1, "models": 1}), Raw(b"<html>", 404)]
    for server.on_look_up in answers:
        proposer.check(need_prices=False)
    server.script(GOOD)
    assert proposer.propose(mutation(), Event()).outcome == CHILD
