"""Whose program starts next."""

from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from threading import Event

import pytest

from orchestrator.sandbox.capacity import Capacity, Lane
from tests.support.sandboxes import eventually

QUARTER = Fraction(1, 4)


@pytest.fixture
def capacity():
    return Capacity()


@pytest.fixture
def queue(capacity):
    """Returns once the programs run or wait."""

    def queue(lane, programs, share=QUARTER):
        expected = lane.running + len(lane.waiting) + programs
        for _ in range(programs):
            threads.submit(capacity.acquire, share, lane, closed)
        assert eventually(lambda: lane.running + len(lane.waiting) == expected)

    closed = Event()
    with ThreadPoolExecutor(64) as threads:
        yield queue
        closed.set()


def test_a_newcomer_gets_the_next_places_until_the_shares_are_equal(capacity, queue):
    flood, newcomer = Lane(), Lane()
    queue(flood, 20)
    queue(newcomer, 5)
    held = []
    for _ in range(4):
        capacity.release(QUARTER, flood)
        held.append(newcomer.running)
    assert held == [1, 2, 2, 2]


def test_lanes_alternate_at_a_single_place(capacity, queue):
    lanes = [Lane(), Lane(), Lane()]
    for lane in lanes:
        queue(lane, 3, Fraction(1))
    order = []
    for _ in range(9):
        (holder,) = (lane for lane in lanes if lane.running)
        order.append(lanes.index(holder))
        capacity.release(Fraction(1), holder)
    assert order == [0, 1, 2] * 3


def test_a_lane_at_its_ceiling_holds_up_no_other(queue):
    capped, other = Lane(ceiling=1), Lane()
    queue(capped, 3)
    queue(other, 5)
    assert (capped.running, other.running) == (1, 3)


def test_a_large_program_is_not_starved_by_small_ones(capacity, queue):
    small, large = Lane(), Lane()
    queue(small, 20)
    queue(large, 1, Fraction(1))
    for _ in range(4):
        capacity.release(QUARTER, small)
    assert (small.running, large.running) == (0, 1)
