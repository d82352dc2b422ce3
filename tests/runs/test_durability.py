"""Signals, crashes, full disks and other people's processes."""

import hashlib
import os
import re
import resource
import signal
import sqlite3
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import pytest

import orchestrator
from benchmarks.evolution_kills import survive
from orchestrator.common.errors import InputError
from tests.support.model_server import MODELS, Fail, Hang, Say, fenced
from tests.support.runs import PATIENCE, Command, new_program, program, stored, write_ring
from tests.support.sandboxes import Mark, eventually

pytestmark = pytest.mark.slow


class HeldProgram(Mark):
    """A program that stays in its sandbox until the test lets it through."""

    def __init__(self):
        super().__init__()
        block = "import signal\nsignal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGUSR1])\n"
        self.source = program(-1, f"{block}{self.code}signal.sigwait([signal.SIGUSR1])\n")

    def held(self, besides=None):
        found = eventually(lambda: [p for p in self.processes() if p != besides], PATIENCE)
        return found[0]

    def let_through(self, work, besides=None):
        self.held(besides).send_signal(signal.SIGUSR1)
        return work.result(PATIENCE)


@pytest.fixture
def background():
    with ThreadPoolExecutor() as pool:
        yield pool.submit


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_signal_ends_every_wait_and_the_paid_reply_is_evaluated_on_resume(
    arguments, server, run, background, number
):
    gate = HeldProgram()
    server.script(Say(fenced(gate.source), cost=0.25), Hang(), Fail(429, delay=600, seconds=1))
    with Command(
        *arguments(programs=4, flows=3, price=[f"{MODELS['openai']}=1/1"]), env=server.env
    ) as command:
        command.until(lambda: gate.processes() and "retrying" in command.output)
        command.process.send_signal(number)
        sent = time.monotonic()
        assert command.exit_code() == (-number if number == signal.SIGKILL else 128 + number)
        assert time.monotonic() - sent < 30
        assert "Traceback" not in command.output
    assert eventually(lambda: not gate.processes())
    summary = orchestrator.status(run)
    assert summary.state == ("interrupted" if number == signal.SIGKILL else "stopped")
    assert (summary.accepted, summary.proposed, summary.cost_usd) == (1, 1, 0.25)
    assert summary.estimated_cost_usd > 0  # The request that hung.

    calls = len(server.calls)
    summary = gate.let_through(background(orchestrator.resume, run, programs=2))
    assert (summary.state, summary.accepted, len(server.calls)) == ("finished", 2, calls)


def test_kills_at_random_moments_lose_nothing(tmp_path):
    assert survive(3, tmp_path) == []


def test_a_sandbox_that_dies_is_never_the_programs_fault(evolve, server, background):
    gate = HeldProgram()
    server.script(Say(fenced(gate.source)))
    evolving = background(evolve, programs=2)
    first = gate.held()
    bubblewrap = next(parent for parent in first.parents() if parent.ppid() == os.getpid())
    bubblewrap.children()[0].kill()  # Process 1 of the sandbox, which takes the rest along.
    summary = gate.let_through(evolving, besides=first)
    assert (summary.accepted, summary.proposed) == (2, 1)


def echo_of_the_prompt(call):
    """A model as deterministic as its prompt, but for the times that the prompt reports."""
    digest = hashlib.sha256(re.sub(r" in [\d.]+ s", "", call.prompt).encode()).digest()
    number = int.from_bytes(digest[:4])
    return Say(fenced(program(number)) if number % 4 else "No code.")


def test_a_seed_gives_the_same_programs_whatever_the_hash_seed_or_a_kill(
    antevolve, arguments, server, run, tmp_path
):
    def history(folder):
        return [(each.lineage, each.score, details.source) for each, details in stored(folder)]

    settings = {"programs": 9, "seed": 5, "islands": 2, "island_programs": 4}
    server.otherwise = echo_of_the_prompt
    antevolve(*arguments(**settings), env={"PYTHONHASHSEED": "1"})

    again, last = tmp_path / "again", len(server.calls) + 4
    server.otherwise = lambda call: Hang() if call.number == last else echo_of_the_prompt(call)
    with Command(*arguments(again, **settings), env={"PYTHONHASHSEED": "2"}) as command:
        command.until(lambda: len(server.calls) > last)
    orchestrator.resume(again)
    assert history(again) == history(run)
    assert "crossover" in {lineage.operator for lineage, *_ in history(run)}


def test_a_run_in_use_can_be_read_but_neither_resumed_nor_replaced(arguments, evolve, server, run):
    server.script(Say(fenced(program(1))), Hang())
    with Command(*arguments(), env=server.env) as command:
        command.until(lambda: len(server.calls) == 2)
        before = stored(run)
        for intrude in (evolve, lambda: orchestrator.resume(run)):
            with pytest.raises(InputError, match="in use by another process"):
                intrude()
        assert orchestrator.status(run).state == "running"
        assert "def predict" in orchestrator.best(run)
    with pytest.raises(InputError, match="already holds a run"):
        evolve()
    assert stored(run) == before


def test_a_full_disk_is_named_and_damages_nothing(arguments, server, run):
    def fill_the_disk(call):
        room = (run / "run.db-wal").stat().st_size + 100_000
        command.process.rlimit(resource.RLIMIT_FSIZE, (room, resource.RLIM_INFINITY))
        return Say("Words. " * 100_000 + fenced(program(2)))

    server.script(Say(fenced(program(1))))
    server.otherwise = fill_the_disk
    with Command(*arguments(programs=3), env=server.env) as command:
        assert command.exit_code() == 2
        assert "full" in command.output
        assert "Traceback" not in command.output
    with closing(sqlite3.connect(run / "run.db")) as database:
        assert database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
    assert orchestrator.status(run).accepted == 2

    server.otherwise = new_program
    assert orchestrator.resume(run).accepted == 3


def test_changed_data_and_a_newer_format_are_refused(evolve, settings, run):
    evolve(programs=1)
    before, ring = stored(run), Path(settings["data"][0])
    write_ring(ring, nodes=31)
    with pytest.raises(InputError, match=r"data .* has changed"):
        orchestrator.resume(run, programs=2)
    assert stored(run) == before

    write_ring(ring)
    with closing(sqlite3.connect(run / "run.db")) as database:
        database.execute("PRAGMA user_version = 999")
    for use in (orchestrator.resume, orchestrator.status, orchestrator.best, lambda _: evolve()):
        with pytest.raises(InputError, match=r"format version 999.*upgrade"):
            use(run)
