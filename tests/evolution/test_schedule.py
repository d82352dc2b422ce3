from threading import Event

import pytest

from orchestrator.evolution.admission import Verdict
from orchestrator.evolution.budget import seconds_left
from orchestrator.evolution.schedule import Schedule
from orchestrator.evolution.settings import SearchSettings, StopSettings
from orchestrator.proposers.base import Proposal, Usage
from tests.support.stored_runs import accepted, add, new_store

REPLY = Proposal("m", "", "", Usage(cost_usd=1.0), "x = 1")


@pytest.fixture
def store(tmp_path):
    with new_store(tmp_path) as store:
        yield store


def schedule_for(store, **stop):
    return Schedule(store, SearchSettings(), StopSettings(**stop), Event())


def settle(schedule, turn, verdict):
    return schedule.record_verdict(turn, schedule.record_proposal(turn, REPLY), verdict)


def test_no_more_is_asked_for_than_could_be_accepted(store):
    schedule = schedule_for(store, programs=3)
    first, second, third = (schedule.next_turn() for _ in range(3))
    assert third is None
    settle(schedule, first, Verdict("duplicate"))
    assert settle(schedule, second, accepted(0.9))
    assert not settle(schedule, schedule.next_turn(), accepted(0.8))
    assert (schedule.next_turn(), schedule.ending()[0]) == (None, "finished")


def test_a_failure_is_repaired_once_even_across_a_restart(store):
    schedule = schedule_for(store)
    settle(schedule, schedule.next_turn(), Verdict("lint"))
    repair = schedule.next_turn()
    assert repair.lineage.repairs == 1
    assert schedule_for(store).next_turn() == repair
    settle(schedule, repair, Verdict("lint"))
    assert schedule.next_turn().lineage.operator == "mutation"
    assert schedule_for(store).next_turn().lineage.operator == "mutation"


def test_a_paid_reply_is_judged_though_the_budget_is_spent(store):
    waiting = add(store, None, cost=5.0)
    schedule = schedule_for(store, max_cost=1)
    assert schedule.next_turn().candidate_id == waiting
    assert schedule.next_turn() is None


@pytest.mark.parametrize(
    ("costs", "cause"),
    [([0.4, 0.4], None), ([0.4, 0.4, None], "is spent"), ([None] * 4, "reports no usage")],
)
def test_a_reply_without_usage_is_never_taken_to_be_free(store, costs, cause):
    for cost in costs:
        add(store, Verdict("lint"), cost=cost)
    ending = schedule_for(store, max_cost=1).ending()
    assert ending is None if cause is None else cause in ending[1]


def test_a_run_of_rejections_ends_with_their_commonest_cause(store):
    schedule = schedule_for(store, max_failures=3)
    for verdict in (
        Verdict("timeout", "ran for\n9 s"),
        Verdict("timeout", "ran 8 s"),
        Verdict("lint"),
    ):
        settle(schedule, schedule.next_turn(), verdict)
    assert schedule.ending() == (
        "failed",
        "3 candidates in a row were rejected, 2 as timeout (ran 8 s); "
        "raise --timeout, or raise --max-failures",
    )


def test_the_time_left_is_that_to_the_nearest_limit(store):
    first = store.summary()
    assert seconds_left(StopSettings(programs=11), first, first, 5) is None
    add(store, 0.6, cost=1.0)
    assert seconds_left(StopSettings(programs=11), first, store.summary(), 5) == 45
    assert seconds_left(StopSettings(programs=11, max_cost=3), first, store.summary(), 5) == 10
