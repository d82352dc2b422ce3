"""What a request may ask for."""

import pytest

from orchestrator import InputError
from orchestrator.common.settings import declared
from orchestrator.runs.settings import RUN_GROUPS, RunSettings
from orchestrator.service.http.schemas import RunRequest
from orchestrator.service.policy import Policy
from orchestrator.service.settings import ServiceSettings

ADDRESS = "http://127.0.0.1:1/v1"
MODELS = {"llm": "openai", "model": ["small", "gemini:large=0"], "base_url": ADDRESS}


def policy(datasets=(), tasks=(), **values):
    return Policy(ServiceSettings(datasets=dict(datasets), tasks=dict(tasks)), values)


def test_every_field_of_a_request_is_a_setting():
    fields = RunRequest.model_json_schema()["properties"].keys()
    assert fields - set(declared(*RUN_GROUPS)) == {"initial_source"}


@pytest.mark.parametrize(
    ("key", "ceiling", "within", "beyond"),
    [
        ("timeout", 10, 10, 10.5),
        ("memory", "1G", 2**30, "1025M"),
        ("cpus", 2, 0.5, 3),
        ("output", 1000, 10, "1K"),
        ("programs", 50, 5, 51),
        ("flows", 2, 1, 3),
        ("max_cost", 5, 0, 5.01),
        ("max_seconds", 60, 1, 61),
    ],
)
def test_the_operators_value_is_the_default_and_the_ceiling(key, ceiling, within, beyond):
    rules = policy(**{key: ceiling})
    assert rules.settings({}).flat()[key] == ceiling
    assert rules.settings({key: within}).flat()[key] == within
    stored = rules.defaults.flat()
    for ask in (rules.settings, rules.limits, lambda asked: rules.changes(stored, asked)):
        with pytest.raises(InputError, match=f"{key} may be at most {ceiling}"):
            ask({key: beyond})


@pytest.mark.parametrize("asked", [{"flows": 65}, {"repeats": 11}, {"memory": "3G"}])
def test_what_weighs_on_the_service_has_a_ceiling_even_if_the_operator_sets_none(asked):
    with pytest.raises(InputError, match="at most"):
        policy().settings(asked)


@pytest.mark.parametrize("key", ["data", "validate", "task", "initial", "model"])
def test_a_path_is_refused_in_the_same_words_whether_or_not_it_exists(key, task):
    for path in (task, task / "initial.py", task / "nothing", "-", "paper"):
        with pytest.raises(InputError, match="is not on offer"):
            policy(**MODELS).settings({key: str(path)})


def test_a_request_picks_data_and_tasks_by_the_operators_names(task):
    roads = task / "roads.txt"
    roads.write_text("1 2\n")
    rules = policy({"roads": str(roads)}, {"mine": task}, initial="sbm", hide=0.3)
    chosen = rules.settings({"data": ["roads", "quick"], "validate": "roads"}).task
    assert (chosen.data, chosen.validate) == ((str(roads), "quick"), (str(roads),))
    assert (chosen.initial, chosen.hide) == ("sbm", 0.3)
    chosen = rules.settings({"task": "mine"}).task
    assert (chosen.task, chosen.initial) == (task, None)


def test_a_built_ins_name_is_never_read_as_a_file_beside_a_task(task):
    with pytest.raises(InputError, match="no built-in"):
        policy(task=task).settings({"initial": "default"})


def test_the_operator_hears_of_a_wrong_path_at_once(tmp_path):
    with pytest.raises(InputError, match="is not a data set"):
        policy(datasets={"gone": str(tmp_path / "gone")})
    with pytest.raises(InputError, match="not a folder"):
        policy(tasks={"gone": tmp_path / "gone"})


def test_a_request_picks_among_the_operators_models_and_no_address_moves():
    rules = policy(**MODELS)
    chosen = rules.settings({"model": "openai:large"}).proposer
    assert [(it.provider, it.name) for it in chosen.mix if it.weight] == [("gemini", "large")]
    assert (chosen.address("openai"), chosen.address("gemini")) == (ADDRESS, None)
    assert rules.settings({"llm": "offline"}).proposer.llm == "offline"
    with pytest.raises(InputError, match="this service has: auto, offline, openai"):
        rules.settings({"llm": "gemini"})


def test_only_the_operators_command_of_today_is_run():
    stored = policy(command="old").settings({}).flat()
    assert (stored["llm"], stored["command"]) == ("command", "old")
    assert (
        RunSettings.resumed(stored, policy(command="new").changes(stored, {})).proposer.command
        == "new"
    )
    with pytest.raises(InputError, match="never run"):
        RunSettings.resumed(stored, policy(**MODELS).changes(stored, {}))
    with pytest.raises(InputError, match="not on offer"):
        policy(**MODELS).settings({"llm": "command"})


def test_a_run_goes_on_under_the_ceilings_and_address_of_today():
    stored = policy(**MODELS, timeout=100, flows=2).settings({}).flat()
    today = policy(**MODELS | {"base_url": f"{ADDRESS}/new"}, timeout=50, flows=8, max_cost=3)
    resumed = stored | today.changes(stored, {})
    assert (resumed["timeout"], resumed["flows"], resumed["max_cost"]) == (50, 2, 3)
    assert resumed["base_url"] == f"{ADDRESS}/new"


def test_a_replica_needs_none_of_the_data_tasks_and_keys_of_the_settings_that_it_shares(tmp_path):
    gone = tmp_path / "gone"
    own = ServiceSettings(executions_only=True, datasets={"a": str(gone)}, tasks={"b": gone})
    rules = Policy(own, {"task": gone, "llm": "gemini", "timeout": 5, "packages": ["sympy"]})
    assert (rules.limits({}).timeout, rules.defaults.sandbox.packages) == (5, ("sympy",))
