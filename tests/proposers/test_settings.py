import dataclasses
import json

import pytest

from orchestrator.common.config import build
from orchestrator.common.errors import InputError
from orchestrator.proposers.settings import ProposerSettings, WeightedModel

GEMINI, OPENAI = {"GEMINI_API_KEY": "gemini-secret"}, {"OPENAI_API_KEY": "openai-secret"}
LOCAL = "http://localhost:11434/v1"


@pytest.fixture
def resolve(monkeypatch):
    def resolved(environment, **given):
        for name, value in environment.items():
            monkeypatch.setenv(name, value)
        return build(ProposerSettings, given).resolved()

    return resolved


@pytest.mark.parametrize(
    ("environment", "given", "provider"),
    [
        ({}, {}, "offline"),
        ({"GEMINI_API_KEY": " "}, {}, "offline"),
        (GEMINI | OPENAI, {}, "gemini"),
        ({"GOOGLE_API_KEY": "secret"}, {}, "gemini"),
        ({"GOOGLE_GENAI_USE_VERTEXAI": "True"}, {}, "gemini"),
        (OPENAI, {}, "openai"),
        (GEMINI | OPENAI, {"model": ["gpt-5"]}, "openai"),
        (GEMINI | OPENAI, {"model": ["gemini-4-argon"]}, "gemini"),
        (GEMINI, {"base_url": "http://localhost:8000"}, "gemini"),
        (GEMINI, {"model": ["qwen3:30b"], "base_url": LOCAL}, "openai"),
        (GEMINI, {"model": ["gemini-4-argon", "openai:qwen3"], "base_url": LOCAL}, "gemini"),
        ({}, {"model": ["qwen3:30b"], "base_url": LOCAL}, "openai"),
        ({"OPENAI_BASE_URL": LOCAL}, {"model": ["qwen3:30b"]}, "openai"),
        (GEMINI | {"OPENAI_BASE_URL": LOCAL}, {"model": ["qwen3:30b"]}, "openai"),
    ],
)
def test_auto_settles_on_what_was_meant_and_stays_settled(resolve, environment, given, provider):
    settings = resolve(environment, **given)
    assert settings.llm == provider
    stored = json.dumps(dataclasses.asdict(settings))
    assert "secret" not in stored
    assert resolve(GEMINI | OPENAI, **json.loads(stored)) == settings


def test_gemini_defaults_to_the_papers_ninety_to_ten(resolve):
    assert [model.weight for model in resolve(GEMINI).mix] == [0.9, 0.1]


def test_colons_and_slashes_belong_to_the_name():
    names = ("qwen3:30b=9", "qwen/qwen3-coder:free", "gemini:gemini-4-argon=.5", "openai/gpt-5")
    assert ProposerSettings(llm="openai", model=names).mix == [
        WeightedModel("openai", "qwen3:30b", 9),
        WeightedModel("openai", "qwen/qwen3-coder:free", 1),
        WeightedModel("gemini", "gemini-4-argon", 0.5),
        WeightedModel("openai", "openai/gpt-5", 1),
    ]


def test_the_environments_address_is_stored_unless_it_holds_a_secret(resolve):
    assert resolve({"OPENAI_BASE_URL": LOCAL}, model=["m"]).base_url == LOCAL
    assert resolve({"OPENAI_BASE_URL": f"{LOCAL}?key=abc"}, model=["m"]).base_url is None


def test_the_templates_folder_is_stored_as_an_absolute_path(resolve, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert resolve(GEMINI, prompts="mine").prompts == str(tmp_path / "mine")


@pytest.mark.parametrize(
    ("given", "complaint"),
    [
        ({"model": ["a=heavy"]}, "weight of model a"),
        ({"model": ["a=-1"]}, "weight of model a"),
        ({"model": ["a=nan"]}, "weight of model a"),
        ({"model": ["a=0"]}, "weight is 0"),
        ({"model": ["=1"]}, "NAME=WEIGHT"),
        ({"model": ["a,b"]}, "once for each"),
        ({"model": ["a", "a=2"]}, "named twice"),
        ({"model": ["a"]}, "no key is set"),
        ({"llm": "offline", "model": ["a"]}, "no language model"),
        ({"base_url": LOCAL}, "--model"),
        ({"base_url": "localhost:8000"}, "must be an address"),
        ({"base_url": "http://localhost:port"}, "must be an address"),
        ({"price": ["a=1"]}, "INPUT/OUTPUT"),
        ({"temperature": 3}, "temperature"),
        ({"requests_per_minute": 0}, "requests_per_minute"),
        ({"request_timeout": 0}, "request_timeout"),
        ({"retries": -1}, "retries"),
    ],
)
def test_bad_settings_are_refused_with_the_cause(resolve, given, complaint):
    with pytest.raises(InputError, match=complaint):
        resolve({}, **given)


@pytest.mark.parametrize(
    "url",
    ["http://me:my-secret@host/v1", "http://host/?api_key=my-secret", "http://h/openai-secret"],
)
def test_an_address_with_a_secret_is_refused_without_being_shown(resolve, url):
    with pytest.raises(InputError, match="OPENAI_BASE_URL") as error:
        resolve(OPENAI, model=["m"], base_url=url)
    assert "secret" not in str(error.value)
