"""A prompt remembers what was tried."""

import random

import pytest

from orchestrator.evolution.history import MOST_ATTEMPTS, attempts_near
from orchestrator.proposers.base import Attempt, History, Parent, Request
from orchestrator.proposers.ideas import idea_of
from orchestrator.proposers.models.prompts import Prompts
from orchestrator.sandbox import Limits, Status
from orchestrator.tasks.base import CaseResult, Evaluation
from tests.support.model_server import Say, fenced
from tests.support.proposing import TASK
from tests.support.runs import program, stored
from tests.support.stored_runs import add, new_store


@pytest.fixture
def evolve(evolve_shared, run, settings):
    return lambda **more: evolve_shared(run, **settings | more)


def prompts_of(run):
    return [details.prompt for _, details in stored(run)[1:]]


def test_a_prompt_says_what_was_tried_in_its_own_words_and_what_came_of_it(evolve, server, run):
    replies = ["Divide by zero.\n" + fenced("def predict(*_): return 1 / len([])\n")]
    replies += [f"<think>Hmm.</think>Hash with {n}.\n{fenced(program(n))}" for n in (1, 2)]
    server.otherwise = lambda call: Say(replies[call.number])
    evolve(programs=3, repair=False, islands=1)
    initial, _, first, _ = (candidate for candidate, _ in stored(run))
    last = prompts_of(run)[-1]
    assert "rejected (error: ZeroDivisionError: division by zero). Divide by zero." in last
    assert f"From program 0: {first.score - initial.score:+.3g}, as program 1. Hash with 1." in last
    assert "Hmm" not in last


def test_flows_that_ask_at_once_of_one_parent_get_different_prompts(evolve, run):
    evolve(programs=11, flows=10, selection="initial")
    assert len(set(prompts_of(run))) == 10


def test_the_papers_prompts_have_no_history(evolve, run):
    evolve(programs=3, preset="paper")
    assert not any("search so far" in prompt for prompt in prompts_of(run))


def test_the_parents_own_children_come_before_later_strangers(tmp_path):
    with new_store(tmp_path) as store:
        add(store, 0.6), add(store, 0.7), add(store, 0.4, parents=(1,), text="mine")
        for _ in range(2 * MOST_ATTEMPTS):
            add(store, 0.5, parents=(2,))
        attempts = attempts_near(store, [1])
    assert len(attempts) == MOST_ATTEMPTS
    assert "reply mine" in [attempt.idea for attempt in attempts]


def test_the_weakest_case_comes_first_and_the_prompt_keeps_to_its_stated_size():
    long = "x" * 10**5
    cases = tuple(CaseResult(f"{n:04}{long}", Status.OK, 0.9, 1.0, long) for n in range(1000))
    attempt = Attempt(1, None, idea_of(long), "invalid_output", None, "x" * 200)
    history = History(1, (attempt,) * MOST_ATTEMPTS, {cases[700].name: 0.95})
    parent = Parent("x = 1", Evaluation(Status.OK, 0.9, "", cases))
    for operator, count in (("mutation", 1), ("crossover", 3)):
        request = Request(operator, (parent,) * count, 0, None, history)
        _, user = Prompts(TASK, Limits()).render(request, random.Random(0))
        assert user.index("- 0700") < user.index("- 0000")
        assert "another program has 0.95" in user
        assert len(user) < 10_000 + 11_000 * count
