"""Any command as the model."""

import shlex
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from threading import Event

import psutil
import pytest

import orchestrator
from orchestrator.common.errors import Cancelled, InputError, ModelError
from orchestrator.proposers.factory import open_proposer
from orchestrator.proposers.models import calls
from orchestrator.proposers.settings import ProposerSettings
from orchestrator.runs.settings import RunSettings
from orchestrator.sandbox import Limits
from orchestrator.tasks.folder import write_example
from tests.support.model_server import fenced
from tests.support.proposing import CHILD, TASK, mutation
from tests.support.sandboxes import eventually

PREAMBLE = f"""
import os, pathlib, subprocess, sys, time
GOOD = {fenced(CHILD)!r}
pathlib.Path(f"{{os.getpid()}}.call").touch()
def calls(): return len(list(pathlib.Path().glob("*.call")))
def leave_a_child():
    child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"])
    pathlib.Path(f"{{child.pid}}.child").touch()
"""


def python(code, *arguments):
    return shlex.join([sys.executable, "-S", "-c", PREAMBLE + code, *arguments])


@pytest.fixture
def connect(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(calls, "FIRST_BACKOFF", 0.001)

    def open_with(command, **more):
        proposer = open_proposer(ProposerSettings(command=command, **more), TASK, Limits())
        return opened.enter_context(closing(proposer))

    with ExitStack() as opened:
        yield open_with


@pytest.fixture
def ask(connect):
    return lambda code, **more: connect(python(code), **more).propose(mutation(), Event())


def have_ended(folder):
    def is_alive(pid):
        try:
            return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    pids = [int(path.stem) for path in folder.glob("*.c*")]
    return pids and not any(map(is_alive, pids))


def test_the_prompt_goes_in_and_the_reply_comes_out_with_no_shell(connect, monkeypatch):
    monkeypatch.setenv("ANTEVOLVE_API_TOKEN", "the-services-token")
    code = "print(sys.argv[1:], 'ANTEVOLVE_API_TOKEN' in os.environ, sys.stdin.read(), end='')"
    proposal = connect(f"{python(code)} $HOME * 'a b'").propose(mutation(), Event())
    assert proposal.reply == f"['$HOME', '*', 'a b'] False {proposal.prompt}"
    assert (proposal.model, proposal.usage.cost_usd) == ("command", None)


def test_a_command_need_not_read_a_long_prompt(connect):
    request = mutation(CHILD + "# a line\n" * 20_000)
    assert connect(python("print(GOOD)")).propose(request, Event()).outcome == CHILD


def test_several_flows_run_it_at_once(connect):
    proposer = connect(python("while calls() < 3: time.sleep(0.01)\nprint(GOOD)"))
    with ThreadPoolExecutor(3) as pool:
        proposals = pool.map(lambda _: proposer.propose(mutation(), Event()), range(3), timeout=120)
        assert [proposal.outcome for proposal in proposals] == [CHILD] * 3


def test_a_time_out_ends_the_whole_process_group(ask, tmp_path):
    with pytest.raises(ModelError, match=r"no reply within 2 s.*--request-timeout"):
        ask("leave_a_child(); time.sleep(600)", request_timeout=2, retries=0)
    assert eventually(lambda: have_ended(tmp_path))


def test_what_it_leaves_running_neither_delays_the_reply_nor_lasts(ask, tmp_path):
    assert ask("leave_a_child(); print(GOOD)").outcome == CHILD
    assert eventually(lambda: have_ended(tmp_path))


def test_the_end_of_the_run_ends_it(connect, tmp_path):
    proposer = connect(python("leave_a_child(); time.sleep(600)"))
    with ThreadPoolExecutor() as pool:
        flow = pool.submit(proposer.propose, mutation(), Event())
        assert eventually(lambda: list(tmp_path.glob("*.child")))
        proposer.close()
        assert isinstance(flow.exception(60), Cancelled)
    assert eventually(lambda: have_ended(tmp_path))


def test_endless_output_is_one_unusable_reply(ask, tmp_path):
    outcome = ask("while True: print(GOOD * 1000)").outcome
    assert outcome.reason == "no_code"
    assert "more than 4,194,304 bytes" in outcome.message
    assert eventually(lambda: have_ended(tmp_path))


@pytest.mark.parametrize(
    ("failure", "retries"),
    [("sys.exit('it broke')", 2), ("sys.exit(0)", 2), ("sys.exit('Rate limit reached')", 0)],
)
def test_a_failure_is_retried_and_a_quota_uses_no_retry(ask, failure, retries):
    assert ask(f"if calls() <= 2: {failure}\nprint(GOOD)", retries=retries).outcome == CHILD


@pytest.mark.parametrize(
    ("failure", "cause", "tries"),
    [
        ("print(GOOD); sys.exit('it broke')", "exit code 1: .*it broke.*--command", 3),
        ("print('Not logged in'); sys.exit(1)", "Not logged in", 1),
        ("sys.exit(127)", "exit code 127", 1),
    ],
)
def test_a_command_that_keeps_failing_is_quoted(ask, tmp_path, failure, cause, tries):
    with pytest.raises(ModelError, match=cause):
        ask(failure, retries=2)
    assert len(list(tmp_path.glob("*.call"))) == tries


def test_a_prompt_that_is_too_long_costs_one_candidate(ask):
    assert "Prompt is too long" in ask("sys.exit('Prompt is too long')").outcome.message


def test_a_price_is_applied_to_the_length_of_the_text(ask):
    proposal = ask("print('x' * 3999)", price=("command=0/1000",))
    assert proposal.usage.cost_usd == pytest.approx(1.0)


@pytest.mark.parametrize(
    ("given", "error", "complaint"),
    [
        ({"command": "./no-such-program"}, ModelError, "is not a program"),
        ({"command": " "}, InputError, "must name a program"),
        ({"command": "say 'it"}, InputError, "cannot be split"),
        ({"command": "cat | cat"}, InputError, "no shell"),
        ({"command": "ask --key sk-of-the-test"}, InputError, "holds a key"),
        ({"command": None, "llm": "command"}, InputError, "needs --command"),
        ({"command": "cat", "llm": "openai"}, InputError, "only with llm command"),
        ({"command": "cat", "model": ("m",)}, InputError, "neither model nor base_url"),
    ],
)
def test_a_bad_command_is_refused_at_the_start(connect, monkeypatch, given, error, complaint):
    monkeypatch.setenv("OPENAI_API_KEY", "sk-of-the-test")
    with pytest.raises(error, match=complaint):
        connect(**given)


def test_a_tasks_folder_cannot_set_it(tmp_path):
    write_example(tmp_path)
    (tmp_path / "task.toml").write_text('command = "cat"')
    with pytest.raises(InputError, match=r"task\.toml.*command"):
        RunSettings.of({"task": tmp_path})


@pytest.mark.slow
def test_resume_runs_a_command_only_if_it_is_given_again(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_example(tmp_path / "task")
    command = python("print(f'```python\\n{open(\"task/initial.py\").read()}```')")
    more = {"flows": 1, "max_failures": 1, "sandbox": "local"}
    assert orchestrator.evolve("run", task="task", command=command, **more).proposed == 1
    with pytest.raises(InputError, match="give it again"):
        orchestrator.resume("run")
    assert len(list(tmp_path.glob("*.call"))) == 1
    assert orchestrator.resume("run", command=command).rejected == {"duplicate": 2}
