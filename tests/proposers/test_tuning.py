import ast
import re
from pathlib import Path
from random import Random
from types import SimpleNamespace

import pytest

import orchestrator
from orchestrator.common.errors import InputError
from orchestrator.proposers.tuning.knobs import find_knobs
from orchestrator.proposers.tuning.operators import tune
from orchestrator.proposers.tuning.proposer import OfflineProposer

MARKED = """\
LIMIT = 10  # stays
# EVOLVE-BLOCK-START
def f(x):   # 3 comments + layout stay
    label = "São 1 + 2"; rate = 0.25
    return (x  # a + b
            * rate) + 4
# EVOLVE-BLOCK-END
def g(): return 2 * f(1.5)
"""


def knobs(source):
    return [knob.text for knob in find_knobs(source)]


@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_only_numbers_and_operators_inside_the_blocks_change(line_end):
    source = MARKED.replace("\n", line_end)
    assert knobs(source) == ["0.25", "*", "+", "4"]
    shape = re.escape(source)
    for old, new in [(r"0\.25", r"[\d.]+"), (r"\*\ rate\)\ \+\ 4", r"[*/] rate\) [+-] \d+")]:
        shape = shape.replace(old, new)
    for seed in range(40):
        child, changes = tune([source], Random(seed))
        assert child != source
        assert changes
        assert re.fullmatch(shape, child)


def test_a_mention_of_the_markers_is_not_a_block():
    assert knobs('x = 1\nnote = "see EVOLVE-BLOCK-START"\ny = 2\n') == ["1", "2"]


def test_indexes_axes_seeds_and_text_are_left_alone():
    source = """\
seed = 4
rng = default_rng(7)
y = x[0, 1:].sum(axis=1) ** 0.5 if True else f"{x + 1:.3f}"
if __name__ == "__main__":
    main(3)
"""
    assert knobs(source) == ["0.5"]


def test_a_number_keeps_its_type_and_can_leave_zero():
    children = {tune(["a, b, c = 1, 0.0, 0"], Random(seed))[0] for seed in range(40)}
    values = [ast.literal_eval(child.partition("= ")[2]) for child in children]
    assert {tuple(map(type, triple)) for triple in values} == {(int, float, int)}
    assert min(a for a, _, _ in values) == 1
    assert all(max(column) > 0 for column in zip(*values, strict=True))


def test_a_crossover_joins_the_parents_numbers_even_where_their_code_differs():
    parents = [
        "a = 1.5\nb = 0.1\nc = 0.2\n",
        "z = 9\na = 0.3\nb = 2.5\nc = 0.4\n",
        "a = 0.5\nb = 0.6\nc = 3.5\n",
    ]
    children = {tune(parents, Random(seed))[0] for seed in range(200)}
    assert "a = 1.5\nb = 2.5\nc = 3.5\n" in children
    assert not children & set(parents)


def test_real_code_is_still_python_after_many_rounds():
    for path in sorted(Path(orchestrator.__file__).parent.glob("sandbox/*.py")):
        source = path.read_text()
        for seed in range(4):
            source, _ = tune([source], Random(seed))
        compile(source, path, "exec")
        assert (source != path.read_text()) == bool(find_knobs(source))


@pytest.mark.parametrize("source", ["x = 1 .real", "x = 0x1F + 1_000 - 1e3"])
def test_odd_spellings_of_numbers_survive(source):
    for seed in range(10):
        child, _ = tune([source], Random(seed))
        assert ast.dump(ast.parse(child)) != ast.dump(ast.parse(source))


def test_a_program_with_nothing_to_tune_is_refused_before_the_run():
    proposer = OfflineProposer(SimpleNamespace(breeder=None, initial_program="solve = sorted\n"))
    with pytest.raises(InputError, match="no number or operator"):
        proposer.check(need_prices=False)
