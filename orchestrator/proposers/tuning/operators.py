"""Mutation and crossover for any program: only its numbers and operators change.

A mutation changes one to three of them, and a crossover takes each from a random parent. A number
is scaled up or down by a factor of up to 1.9, and an operator is swapped as `knobs.SWAPS` says.
Indexes, seeds, `axis=`, f-strings, assertions and the `__main__` block are left alone.
"""

import math
from collections import Counter
from collections.abc import Sequence
from random import Random

from orchestrator.proposers.tuning.knobs import SWAPS, Knob, find_knobs, turn

# Whole numbers are often sizes and counts that must agree, and most operators have to stay.
_WEIGHTS = {float: 12, int: 3, type(None): 1}


def tune(parents: Sequence[str], rng: Random) -> tuple[str, list[str]]:
    """A variant of the first parent, and what changed in it: nothing, if it has no knobs."""
    source, knobs = parents[0], find_knobs(parents[0])
    settings = _inherit(knobs, parents, rng)
    if knobs and (turn(source, settings) in parents or rng.random() < 0.5):
        weights = [_WEIGHTS[type(knob.value)] for knob in knobs]
        for knob in rng.choices(knobs, weights, k=rng.choice((1, 1, 2, 3))):
            settings[knob] = _nudge(knob, rng)
    changes = [f"Line {k.line}: {k.text} became {settings[k]}" for k in sorted(settings)]
    return turn(source, settings), changes


def _inherit(knobs: list[Knob], parents: Sequence[str], rng: Random) -> dict[Knob, str]:
    """For each knob, the setting that a random parent has in the same place."""
    others = [_by_place(other, find_knobs(other)) for other in parents[1:]]
    settings = {}
    for place, knob in _by_place(parents[0], knobs).items():
        chosen = rng.choice([knob, *(other[place] for other in others if place in other)])
        if chosen.text != knob.text:
            settings[knob] = chosen.text
    return settings


def _by_place(source: str, knobs: list[Knob]) -> dict[tuple[bytes, int], Knob]:
    """Knobs by what their line says apart from its knobs, and by their turn in such lines."""
    blanks = {knob: "?" if knob.value is None else "0" for knob in knobs}
    lines = turn(source, blanks).encode().splitlines()
    seen: Counter[bytes] = Counter()
    places = {}
    for knob in knobs:
        line = lines[knob.line - 1].strip()
        places[line, seen[line]] = knob
        seen[line] += 1
    return places


def _nudge(knob: Knob, rng: Random) -> str:
    """Another value of the same type and sign. Large steps explore, and small ones polish."""
    if knob.value is None:
        return SWAPS[knob.text]
    factor = math.exp(rng.choice((-1, 1)) * 10 ** rng.uniform(-2.3, -0.2))
    if isinstance(knob.value, int):
        step = max(1, round(knob.value * abs(factor - 1)))
        return str(knob.value - step if factor < 1 and knob.value > step else knob.value + step)
    return repr(float(f"{knob.value * factor or abs(factor - 1):.4g}"))
