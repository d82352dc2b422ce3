from random import Random
from statistics import fmean

import pytest

from orchestrator.evolution.race import Race, run_race

CHAMPION = Race(0.8, [[0.9, 0.7, 0.95], *[[0.8, 0.7, 0.8]] * 3])


def shifted(*changes):
    for change, scores in zip(changes, CHAMPION.rounds, strict=False):
        yield [score + change for score in scores]
    assert len(changes) == len(CHAMPION.rounds), "it drew a round that could decide nothing"


def test_a_poor_program_plays_one_round_and_is_rated_by_its_gap_not_by_that_rounds_luck():
    race = run_race(shifted(-0.03), CHAMPION)
    assert (len(race.rounds), race.rating) == (1, pytest.approx(0.77))


def test_a_lucky_program_is_found_out():
    race = run_race(shifted(0.02, -0.1), CHAMPION)
    assert (len(race.rounds), race.rating) == (2, pytest.approx(0.76))


def test_the_champions_twin_plays_no_further():
    assert len(run_race(shifted(0), CHAMPION).rounds) == 1


def test_only_a_program_that_plays_every_round_can_take_the_lead():
    rng = Random(0)
    champion = run_race([[rng.gauss(0, 1) for _ in range(4)] for _ in range(6)], None)
    lengths = set()
    for _ in range(300):
        race = run_race(([rng.gauss(0, 1) for _ in range(4)] for _ in range(6)), champion)
        lengths.add(len(race.rounds))
        if len(race.rounds) < 6:
            assert race.rating <= champion.rating
        else:
            assert race.rating == pytest.approx(fmean(map(fmean, race.rounds)))
    assert lengths == {1, 2, 3, 4, 5, 6}
