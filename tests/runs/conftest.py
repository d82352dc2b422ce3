from types import SimpleNamespace

import pytest

import orchestrator
from orchestrator.runs.run import Run
from orchestrator.runs.settings import RunSettings
from tests.support.runs import new_program, small_settings, write_config


@pytest.fixture
def server(model_server):
    model_server.otherwise = new_program
    return model_server


@pytest.fixture
def run(tmp_path):
    return tmp_path / "run"


@pytest.fixture
def settings(tmp_path, server):
    return small_settings(tmp_path) | server.settings("openai") | {"flows": 1}


@pytest.fixture
def evolve(run, settings):
    """Evolves in this process, which saves importing an SDK for each run."""
    return lambda **more: orchestrator.evolve(run, **settings | more)


@pytest.fixture
def evolve_shared(sandbox):
    """As `orchestrator.evolve`, in the tests' sandbox, which has pylint and the libraries ready."""
    return lambda out, **settings: Run.create(out, RunSettings.of(settings)).execute(sandbox)


@pytest.fixture
def arguments(tmp_path, run, settings):
    """The arguments of an `antevolve evolve` with these further settings."""

    def with_settings(out=run, **more):
        config = write_config(tmp_path / "run.toml", settings | more)
        return "evolve", "--out", out, "--config", config

    return with_settings


@pytest.fixture
def known_secret(monkeypatch):
    """For tests that bound a hold-out score, which under some secrets would be unlucky."""
    fixed = SimpleNamespace(randbits=lambda _: 1234567890123456789)
    monkeypatch.setattr("orchestrator.evolution.holdout.secrets", fixed)
    monkeypatch.setattr("orchestrator.runs.study_holdout.secrets", fixed)
