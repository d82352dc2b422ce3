"""The public surface of a release may grow, but nothing in it may go, move or become required."""

import json

import pytest

import orchestrator
from tests.compatibility import surface
from tests.compatibility.surface import breaches


def test_commands_keep_their_arguments_and_flags(recorded):
    assert breaches(recorded("surface")["commands"], surface.commands()) == []


@pytest.mark.parametrize("command", surface.JSON_COMMANDS)
def test_commands_keep_their_json_fields(user, recorded, command):
    released = {key: it for key, it in recorded("surface")["json"].items() if key == command}
    assert breaches(released, surface.json_fields(user, command)) == []


def test_the_service_keeps_its_routes_and_metrics(user, recorded):
    released, now = recorded("surface"), surface.service(user)
    assert [it for part in now for it in breaches(released[part], now[part])] == []


def test_python_names_and_the_feature_library_keep_their_arguments(recorded):
    released = recorded("surface")["python"]
    names = [name for name in released if "." not in name.partition(":")[2]]
    assert breaches(released, surface.python_names(names)) == []
    exported = {name.partition(":")[2] for name in names if name.startswith("orchestrator:")}
    assert exported <= set(orchestrator.__all__)


@pytest.fixture
def settings(user, recorded):
    """Every key of the named groups, each with a value that the release accepted."""
    (user.folder / "prompts").mkdir()
    (user.folder / "prompts" / "system.j2").write_text("Improve the program.")
    text = json.dumps(recorded("settings")).replace("@MODEL@", user.model.url("openai"))
    groups = json.loads(text)
    return lambda *names: {key: it for name in names for key, it in groups[name].items()}


def toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {toml(it)}" for key, it in value.items()) + "}"
    return f"[{', '.join(map(toml, value))}]" if isinstance(value, list) else json.dumps(value)


def write_toml(user, values):
    path = user.folder / "all.toml"
    path.write_text("".join(f"{key} = {toml(value)}\n" for key, value in values.items()))
    return path


@pytest.mark.parametrize(
    ("arguments", "groups"),
    [
        (("evolve", "--out", "new"), ("run",)),
        (("evaluate", "neighbours.py"), ("run",)),
        (("evaluate", "task/initial.py"), ("task",)),
        (("exec", "initial.py"), ("run",)),
        (("benchmark",), ("benchmark",)),
    ],
    ids=lambda words: words[0],
)
def test_a_settings_file_takes_every_key(user, settings, arguments, groups):
    user.text(*arguments, "--config", write_toml(user, settings(*groups, "limits", "sandbox")))


def test_the_keys_for_a_cluster_are_known(user, settings, antevolve):
    orchestrator.SandboxSettings(sandbox="kubernetes", **settings("cluster"))
    # With no cluster at hand: a file that is understood is refused only for its backend.
    config = write_toml(user, settings("sandbox", "cluster"))
    refusal = antevolve("exec", "initial.py", "--config", config, expect=2).stderr
    assert "backend, not local" in refusal


def test_the_service_takes_every_key(user, settings):
    values = settings("run", "limits", "sandbox", "service")
    with user.service(**values) as server:
        assert server.get("/readyz").code == 200


@pytest.mark.slow
def test_python_takes_every_key(user, settings, monkeypatch):
    monkeypatch.chdir(user.folder)
    for name, value in user.model.env.items():
        monkeypatch.setenv(name, value)
    orchestrator.Limits(**settings("limits"))
    orchestrator.SandboxSettings(**settings("sandbox"))
    summary = orchestrator.evolve("new", **settings("run", "limits", "sandbox"))
    assert (summary.state, summary.accepted) == ("finished", 1)
    assert orchestrator.evaluate("task/initial.py", **settings("task", "sandbox")).score == 4
