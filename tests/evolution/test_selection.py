from collections import Counter
from random import Random

import pytest

from orchestrator.evolution.population import Population, Program
from orchestrator.evolution.selection import choose_island, choose_parents
from orchestrator.evolution.settings import SearchSettings, default_island_programs

HUNDRED = Population(Program(index, rating=index / 100) for index in range(100))


def draw(population, times=4000, **settings):
    rng, search = Random(0), SearchSettings(**settings)
    choices = (choose_parents(population.ranked, search, rng) for _ in range(times))
    return [[parent.index for parent in parents] for parents in choices]


def test_parents_are_the_ten_best_but_for_one_wildcard_in_a_hundred():
    draws = draw(HUNDRED, times=20_000)
    wildcards = [parents for parents in draws if min(parents) < 90]
    assert len(wildcards) / len(draws) == pytest.approx(0.01 * 0.9, abs=0.002)
    assert all(len(parents) == 1 for parents in wildcards)
    assert {index for parents in draws for index in parents} >= set(range(90, 100))


def test_mutation_of_one_and_crossover_of_three_are_equally_likely():
    sizes = Counter(len(set(parents)) for parents in draw(HUNDRED, wildcard_rate=0))
    assert sizes.keys() == {1, 3}
    assert sizes[3] / sizes.total() == pytest.approx(0.5, abs=0.03)


def test_the_best_parent_comes_first():
    assert all(parents == sorted(parents, reverse=True) for parents in draw(HUNDRED))


def test_two_programs_are_too_few_for_a_crossover():
    assert {len(parents) for parents in draw(Population([Program(0, 0.5), Program(1, 0.6)]))} == {1}


def test_the_ablations_ignore_scores():
    assert all(parents == [0] for parents in draw(HUNDRED, selection="initial"))
    drawn = {index for parents in draw(HUNDRED, selection="random") for index in parents}
    assert drawn == set(range(100))


@pytest.mark.parametrize(
    ("distinct", "shortlist"), [(True, {20, *range(11, 20)}), (False, set(range(20, 30)))]
)
def test_programs_with_identical_predictions_take_one_place(distinct, shortlist):
    different = [Program(index, index / 100, behaviour=str(index)) for index in range(20)]
    clones = [Program(index, 0.9, behaviour="same") for index in range(20, 40)]
    draws = draw(Population(different + clones), wildcard_rate=0, distinct_shortlist=distinct)
    assert {index for parents in draws for index in parents} == shortlist


def test_an_island_holds_its_own_programs_and_the_initial_one():
    population = Population([Program(0, 0.5), Program(1, 0.6, island=0), Program(2, 0.7, island=1)])
    assert [program.index for program in population.on(1)] == [2, 0]


def test_a_flow_returns_to_the_island_that_no_other_flow_is_on():
    search = SearchSettings(islands=3, island_programs=10)
    population = Population([Program(0, 0.5), Program(1, 0.6, island=1)])
    assert choose_island(population, Counter({0: 1, 2: 1}), search) == 1
    assert choose_island(population, Counter({0: 1}), search) == 2


def test_islands_merge_after_a_fifth_of_the_run_or_200_programs():
    assert [default_island_programs(programs) for programs in (60, 1000, 5000)] == [12, 200, 200]
    assert choose_island(HUNDRED, Counter(), SearchSettings(island_programs=101)) == 0
    assert choose_island(HUNDRED, Counter(), SearchSettings(island_programs=100)) is None
