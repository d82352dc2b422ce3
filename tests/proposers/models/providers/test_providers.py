"""What is sent to each provider, and what it is reckoned to cost."""

import os
from collections import Counter
from threading import Event

import genai_prices
import pytest
from structlog.testing import capture_logs

from orchestrator.common.errors import InputError, ModelError
from orchestrator.proposers.base import Failure, Rejection, Request, Usage
from orchestrator.proposers.factory import open_proposer
from orchestrator.proposers.models.prices import Prices
from orchestrator.proposers.settings import ProposerSettings
from orchestrator.sandbox import Limits
from tests.support.model_server import KEYS, MODELS, Raw, Say, fenced
from tests.support.proposing import CHILD, TASK, mutation, parent

GOOD = Say(fenced(CHILD))
BILLED = Say("no", input_tokens=1000, cached_tokens=400, answer_tokens=200, thinking_tokens=300)
only_gemini = pytest.mark.parametrize("wire", ["gemini"])
only_openai = pytest.mark.parametrize("wire", ["openai"])


@only_gemini
def test_gemini_gets_the_settings_and_one_request_for_one_reply(ask, server):
    ask(GOOD, temperature=0.0, thinking="low", max_output_tokens=99)
    (call,) = server.calls
    config = call.body["generationConfig"]
    assert (config["temperature"], config["maxOutputTokens"]) == (0, 99)
    assert list(config["thinkingConfig"].values()) == ["LOW"]


@only_openai
def test_an_openai_server_gets_the_settings_that_were_given_and_no_others(ask, server):
    ask(GOOD)
    ask(GOOD, temperature=0.0, thinking="low", max_output_tokens=99)
    plain, tuned = (call.body for call in server.calls)
    assert plain.keys() == {"model", "messages"}
    assert tuned == plain | {"temperature": 0, "reasoning_effort": "low", "max_tokens": 99}


@only_openai
def test_a_local_server_needs_no_key(ask, server, monkeypatch):
    monkeypatch.delenv("OPENAI_API_KEY")
    server.keys["openai"], server.models = None, ["qwen3:30b"]
    assert ask(GOOD, model=("qwen3:30b",)).outcome == CHILD
    assert KEYS["gemini"] not in str(server.calls[0].headers)


@only_openai
@pytest.mark.parametrize("name", ["qwen3", "qwen/qwen3-coder:nitro", "@preset/mine"])
def test_names_that_servers_take_without_listing_them_pass_the_check(connect, server, name):
    server.models.append("qwen3:latest")
    with capture_logs() as logs:
        connect(model=(name, "qwen3:30b")).check(need_prices=False)
    (warning,) = logs
    assert "no model qwen3:30b" in warning["event"]


def test_a_missing_key_is_named(connect, wire, monkeypatch):
    monkeypatch.delenv(f"{wire.upper()}_API_KEY")
    with pytest.raises(ModelError, match=f"{wire.upper()}_API_KEY"):
        connect(base_url=None)


@pytest.fixture
def vertex(monkeypatch, tmp_path):
    monkeypatch.setenv("GOOGLE_GENAI_USE_VERTEXAI", "true")
    monkeypatch.delenv("GOOGLE_CLOUD_PROJECT", raising=False)
    # With a file named, google-auth fails on that and never asks a cloud's metadata address.
    monkeypatch.setenv("GOOGLE_APPLICATION_CREDENTIALS", str(tmp_path / "absent.json"))


@only_gemini
def test_vertex_is_used_when_the_environment_asks_for_it(ask, server, vertex):
    assert ask(GOOD).outcome == CHILD
    assert "/publishers/google/models/" in server.calls[0].path


@only_gemini
def test_missing_vertex_credentials_show_at_the_start(connect, vertex, monkeypatch):
    monkeypatch.setenv("GOOGLE_CLOUD_PROJECT", "a-project")
    with pytest.raises(ModelError, match=r"cannot sign in to Vertex AI.*absent\.json"):
        connect().check(need_prices=False)


@only_gemini
def test_a_mix_spans_providers_by_weight_and_a_repair_returns_to_its_model(
    connect, server, monkeypatch
):
    monkeypatch.setenv("GOOGLE_GEMINI_BASE_URL", server.url("gemini"))
    server.otherwise = lambda call: GOOD
    mix = (f"{MODELS['gemini']}=1", f"openai:{MODELS['openai']}=3")
    proposer = connect(model=mix, base_url=server.url("openai"))
    assert proposer.description == f"{MODELS['gemini']} (25%), {MODELS['openai']} (75%)"

    drawn = [proposer.propose(mutation(seed=seed), Event()).model for seed in range(60)]
    assert drawn == [MODELS[call.wire] for call in server.calls]
    assert 8 <= Counter(drawn)[MODELS["gemini"]] <= 22
    assert drawn[:9] == [proposer.propose(mutation(seed=s), Event()).model for s in range(9)]

    failure = Failure(MODELS["gemini"], "", CHILD, Rejection("error", "why"))
    repairs = (Request("repair", (parent(),), seed, failure) for seed in range(5))
    assert {proposer.propose(repair, Event()).model for repair in repairs} == {MODELS["gemini"]}


def test_thinking_is_counted_as_output_once(ask):
    usage = ask(BILLED).usage
    assert usage == Usage(1000, 400, 500, 300, usage.cost_usd)


@only_gemini
def test_a_listed_price_is_applied_to_each_kind_of_token(ask):
    one = genai_prices.Usage(input_tokens=1)
    price = genai_prices.calc_price(one, MODELS["gemini"], provider_id="google").model_price
    expected = 600 * price.input_mtok + 400 * price.cache_read_mtok + 500 * price.output_mtok
    assert ask(BILLED).usage.cost_usd == pytest.approx(float(expected) / 1e6)


@only_openai
def test_the_providers_cost_comes_before_the_settings_and_unknown_is_not_zero(ask):
    price = (f"{MODELS['openai']}=2/10/0.5",)
    assert ask(Say("no", cost=0.25), price=price).usage.cost_usd == 0.25
    assert ask(BILLED, price=price).usage.cost_usd == pytest.approx((1200 + 200 + 5000) / 1e6)
    assert ask(BILLED).usage.cost_usd is None


@only_openai
@pytest.mark.parametrize(
    ("usage", "expected"),
    [
        ({"prompt_tokens": 5, "completion_tokens": 2, "total_tokens": 12}, Usage(5, 0, 7, 0, None)),
        ({"prompt_tokens": 5, "completion_tokens": None, "cost": -1}, Usage(5, 0, 0, 0, None)),
        (
            {"prompt_tokens": 10**400, "completion_tokens": 2, "cost": "nan"},
            Usage(0, 0, 2, 0, None),
        ),
        (
            {"cost": 1, "is_byok": True, "cost_details": {"upstream_inference_cost": 2}},
            Usage(cost_usd=3),
        ),
    ],
)
def test_unusual_bills_are_read_even_beside_an_error(ask, usage, expected):
    free = Say(fenced(CHILD), input_tokens=0, answer_tokens=0, cost=0)
    proposal = ask(Raw({"usage": usage, "error": {"message": "upstream broke"}}), free)
    assert (proposal.usage, proposal.outcome) == (expected, CHILD)


@only_openai
def test_a_budget_refuses_to_start_on_an_unknown_price(connect):
    with pytest.raises(InputError, match="--price qwen/qwen3-coder=INPUT/OUTPUT"):
        connect().check(need_prices=True)
    connect(price=("qwen/qwen3-coder=0/0",)).check(need_prices=True)


@pytest.mark.parametrize(
    "given",
    [
        {"llm": "gemini"},
        {"llm": "openai"},
        {"model": ("qwen/qwen3-coder-next",), "base_url": "https://openrouter.ai/api/v1"},
    ],
)
def test_the_default_models_and_the_papers_have_prices(given):
    settings = ProposerSettings(**given).resolved()
    assert all(map(Prices(settings).knows, settings.mix))


@pytest.mark.live
@pytest.mark.skipif(not os.environ.get("ANTEVOLVE_LIVE_MODEL"), reason="set ANTEVOLVE_LIVE_MODEL")
def test_a_live_model_answers_with_a_program():
    settings = ProposerSettings(model=(os.environ["ANTEVOLVE_LIVE_MODEL"],))
    proposer = open_proposer(settings, TASK, Limits())
    proposer.check(need_prices=False)
    proposal = proposer.propose(mutation(), Event())
    assert isinstance(proposal.outcome, str), proposal.reply
    assert "def predict" in proposal.outcome
    assert proposal.usage.output_tokens > 0
