"""What real servers and gateways answer, and which kind of failure each is taken for."""

import json
from random import Random
from threading import Event

import genai_prices
import pytest
from structlog.testing import capture_logs

from orchestrator.common.errors import InputError, ModelError
from orchestrator.proposers.base import Request
from orchestrator.proposers.models import keys
from orchestrator.proposers.models.mix import Mix, UnusableModelError
from orchestrator.proposers.settings import WeightedModel
from tests.support.model_server import KEYS, MODELS, Fail, Raw, Say, fenced
from tests.support.proposing import CHILD, PARENT, edit, mutation, parent

GOOD = Say(fenced(CHILD))
TOO_LONG = "This model's maximum context length is 4096 tokens"
only_gemini = pytest.mark.parametrize("wire", ["gemini"])
only_openai = pytest.mark.parametrize("wire", ["openai"])


def error(status, message="", headers=(), **fields):
    return Raw({"error": {"code": status, "message": message} | fields}, status, dict(headers))


def choice(**fields):
    half = {"message": {"content": edit("import math", "import cmath as math")}}
    return Raw(GOOD.body("openai") | {"choices": [half | fields]})


def warnings(logs):
    return "\n".join(
        f"{it['event']} {it.get('cause')}" for it in logs if it["log_level"] == "warning"
    )


WAITS = {
    "a quota": Fail(429, delay=0.01),
    "no delay named": Fail(429),
    "budget in flight": error(402, "Retry after they settle", {"Retry-After": "0.01"}),
    "its reason alone": error(402, metadata={"reason": "in_flight_budget_exhausted"}),
    "a full queue": Fail(503, "server busy, please try again"),
    "inside a 200": Raw({"error": {"code": 429, "message": "rate-limited upstream"}}),
}
SERVERS_FAULTS = {
    "502 in the choice": choice(error={"code": 502, "message": "upstream"}, finish_reason="error"),
    "out of resources": choice(finish_reason="insufficient_system_resource"),
    "aborted": choice(finish_reason="abort"),
}
DAILY = [{"violations": [{"quotaId": "RequestsPerDayPerModel"}]}, {"retryDelay": "9s"}]
UNUSABLE_MODELS = {
    "no quota": Fail(429, "Quota exceeded for metric: requests, limit: 0, model: x", delay=9),
    "day's quota": error(429, "You exceeded your quota", details=DAILY),
    "not found": Fail(404),
    "wait of 2.0 hours": Fail(429, delay=7200),
    "check --temperature": Fail(400, "temperature is not supported with this model"),
}


@pytest.mark.parametrize("name", WAITS)
def test_waiting_uses_no_retry(ask, name):
    assert ask(WAITS[name], GOOD, retries=0).outcome == CHILD


@only_openai
@pytest.mark.parametrize("name", SERVERS_FAULTS)
def test_a_servers_fault_is_paid_for_and_retried_but_blames_no_candidate(ask, name):
    proposal = ask(SERVERS_FAULTS[name], GOOD)
    assert (proposal.outcome, proposal.usage.output_tokens) == (CHILD, 400)


@only_openai
def test_a_cause_in_a_gateways_metadata_is_read(ask):
    metadata = {"raw": json.dumps({"error": {"message": TOO_LONG}})}
    wrapped = error(400, "Provider returned error", metadata=metadata)
    for answer in (wrapped, Raw(wrapped.body), choice(error=wrapped.body["error"])):
        outcome = ask(answer).outcome
        assert (outcome.reason, TOO_LONG in outcome.message) == ("no_code", True)


@pytest.mark.parametrize("cause", UNUSABLE_MODELS)
def test_an_unusable_model_leaves_the_mix_and_the_last_one_ends_the_run(connect, server, cause):
    server.models += ["bad", "good"]
    server.otherwise = lambda call: UNUSABLE_MODELS[cause] if call.model == "bad" else GOOD
    proposer = connect(model=("bad=100", "good=1"))
    with capture_logs() as logs:
        assert {proposer.propose(mutation(seed=s), Event()).model for s in range(3)} == {"good"}
    assert [call.model for call in server.calls] == ["bad", "good", "good", "good"]
    assert "bad leaves the mix" in warnings(logs)
    assert cause in warnings(logs)
    with pytest.raises(ModelError, match=cause):
        connect(model=("bad",)).propose(mutation(), Event())


def test_a_model_that_was_only_down_comes_back():
    first, second = (WeightedModel("openai", name, 1) for name in "ab")
    mix = Mix([first, second])
    mix.drop(first, UnusableModelError("down", seconds=0))
    mix.drop(second, UnusableModelError("gone"))
    assert mix.choose(Random(0), wanted="b") == first


def test_spent_credit_is_final_for_the_whole_mix(ask, server):
    server.models += ["a", "b"]
    with pytest.raises(ModelError, match=r"no credit.*credit_balance_exhausted"):
        ask(Raw({"error": {"code": "credit_balance_exhausted"}}, 429), model=("a", "b"))
    assert len(server.calls) == 1


@pytest.mark.parametrize(
    ("answer", "remedy"),
    [
        (Fail(400, TOO_LONG), f"too long .*{TOO_LONG}.*OLLAMA_CONTEXT_LENGTH"),
        (Say("```python\nx =", ending="length"), "cut off .*--max-output-tokens"),
        (Say(fenced(CHILD), input_tokens=2050), "read only 2,050 tokens.*OLLAMA_CONTEXT_LENGTH"),
    ],
)
def test_what_never_fits_stops_early_with_the_setting(connect, server, answer, remedy):
    server.otherwise = lambda call: answer
    proposer, request = connect(), mutation(PARENT + "# a long remark\n" * 1000)
    for _ in range(5):
        proposer.propose(request, Event())
    with pytest.raises(ModelError, match=remedy):
        proposer.propose(request, Event())
    assert len(server.calls) == 5


@only_openai
def test_a_prompt_cut_to_the_window_is_noticed_by_its_count_staying_put(connect, server):
    server.otherwise = lambda call: Say(fenced(CHILD), input_tokens=4096)
    proposer, warned = connect(), []
    for lines in (1000, 1300):
        with capture_logs() as logs:
            proposer.propose(mutation(PARENT + "# a remark\n" * lines), Event())
        warned.append("read only 4,096 tokens" in warnings(logs))
    assert warned == [False, True]


@only_openai
def test_crossovers_that_do_not_fit_end_nothing(connect, server):
    server.script(*[Fail(400, TOO_LONG)] * 8, GOOD)
    proposer = connect()
    for _ in range(8):
        proposer.propose(Request("crossover", (parent(),) * 3, 0), Event())
    assert proposer.propose(mutation(), Event()).outcome == CHILD


@only_gemini
def test_a_continuation_is_followed_and_all_of_its_usage_added(ask, server):
    start = Say(GOOD.text[:40]).body("gemini")
    start["candidates"][0] |= {"finishReason": "CONTINUATION", "continuationToken": "+/8="}
    whole = ask(Raw(start), Fail(500), Say(GOOD.text[40:]))
    assert (whole.outcome, whole.usage.input_tokens, whole.usage.output_tokens) == (
        CHILD,
        2000,
        400,
    )
    assert ["-_8=" in json.dumps(call.body) for call in server.calls] == [False, True, True]
    assert whole.usage.cost_usd == pytest.approx(2 * ask(GOOD).usage.cost_usd)


@only_gemini
@pytest.mark.parametrize(
    ("name", "version"),
    [("gemini-flash-latest", "/v1beta/"), ("gemini-new", "/v1beta/"), ("a-preview", "/v1/")],
)
def test_a_model_is_found_on_the_version_that_serves_it(connect, server, name, version):
    server.models, server.routes = [name], version
    server.script(GOOD)
    proposer = connect(model=(name,))
    proposer.check(need_prices=False)
    assert proposer.propose(mutation(), Event()).outcome == CHILD


@only_gemini
def test_settings_that_gemini_4_does_not_take_are_named_at_the_start(connect, server):
    proposer = connect(thinking="minimal", temperature=0.5)
    with capture_logs() as logs:
        proposer.check(need_prices=False)
    assert "refuses --thinking minimal" in warnings(logs)
    assert "ignores --temperature" in warnings(logs)
    server.script(GOOD)
    proposer.propose(mutation(), Event())
    assert list(server.calls[0].body["generationConfig"]["thinkingConfig"].values()) == ["LOW"]


def test_a_query_in_the_address_stays_a_query(ask, server, wire):
    assert ask(GOOD, base_url=f"{server.url(wire)}?api-version=7").outcome == CHILD
    path, query = server.calls[0].path.split("?")
    assert (path.endswith(("/completions", ":generateContent")), query) == (True, "api-version=7")


@only_openai
def test_the_other_name_of_the_token_limit_is_tried_once_and_kept(connect, server):
    refusal = Fail(400, "Unsupported parameter: 'max_tokens'. Use 'max_completion_tokens' instead.")
    server.otherwise = lambda call: refusal if "max_tokens" in call.body else GOOD
    proposer = connect(max_output_tokens=99, retries=0)
    assert [proposer.propose(mutation(), Event()).outcome for _ in range(2)] == [CHILD] * 2
    assert [call.body.get("max_completion_tokens") for call in server.calls] == [None, 99, 99]


@only_openai
def test_writes_to_the_cache_are_priced(ask, server):
    name, body = "gpt-6.2-sol", GOOD.body("openai")
    server.models.append(name)
    body["usage"]["prompt_tokens_details"]["cache_write_tokens"] = 900
    tokens = genai_prices.Usage(input_tokens=1000, cache_write_tokens=900, output_tokens=200)
    listed = float(genai_prices.calc_price(tokens, name, provider_id="openai").total_price)
    written, plain = (ask(it, model=(name,)).usage.cost_usd for it in (Raw(body), GOOD))
    assert plain < written == pytest.approx(listed)


@only_openai
def test_a_local_server_without_v1_gets_its_own_protocol_and_no_gemini_key(
    ask, server, monkeypatch
):
    monkeypatch.delenv("OPENAI_API_KEY")
    server.keys["openai"], server.models, server.routes = None, ["qwen3:30b"], "/v1/"
    proposal = ask(GOOD, llm="auto", model=("qwen3:30b",), base_url=server.url("gemini"))
    assert (proposal.outcome, server.calls[0].wire) == (CHILD, "openai")
    assert KEYS["gemini"] not in str(server.calls[0].headers)


@only_gemini
def test_the_key_follows_no_redirect(ask, server):
    elsewhere = f"{server.url('gemini')}/v1/models/{MODELS['gemini']}:generateContent"
    with pytest.raises(ModelError, match="HTTP 307"):
        ask(Raw({}, 307, {"Location": elsewhere}), GOOD)
    assert len(server.calls) == 1


def test_a_key_goes_only_to_the_provider_that_it_is_for(monkeypatch):
    monkeypatch.setenv("OPENAI_API_KEY", "sk-proj-of-the-test")
    with pytest.raises(InputError, match=r"is not sent to openrouter\.ai.*OPENROUTER_API_KEY"):
        keys.openai_key_for("openrouter.ai")
    monkeypatch.setenv("OPENROUTER_API_KEY", "sk-or-of-the-test")
    monkeypatch.setenv("AZURE_OPENAI_API_KEY", "azures-of-the-test")
    hosts = ("openrouter.ai", "mine.openai.azure.com", "api.openai.com", "not-openrouter.ai")
    starts = [keys.openai_key_for(host).partition("-of-")[0] for host in hosts]
    assert starts == ["sk-or", "azures", "sk-proj", "sk-proj"]
