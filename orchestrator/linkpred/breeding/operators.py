"""Genetic programming of link predictors: mutation of one parent, and crossover of several."""

from collections.abc import Sequence
from dataclasses import replace
from random import Random

from orchestrator.linkpred.breeding.grammar import Tree, grow, rewrite
from orchestrator.linkpred.breeding.predictor import Predictor, ignores_links

MOST_FEATURES = 18
LARGEST_FEATURE = 5
"""In rules. With `MOST_FEATURES`, it keeps programs readable and cheap however long the run."""


class PredictorBreeder:
    """The `Breeder` of link prediction."""

    def can_breed(self, source: str) -> bool:
        return ignores_links(source) or bool(Predictor.read(source))

    def breed(self, parents: Sequence[str], rng: Random) -> tuple[str, list[str]]:
        predictors = [parent for source in parents if (parent := Predictor.read(source))]
        child = breed(predictors, rng)
        return child.source(), differences(predictors[0] if predictors else None, child)


def breed(parents: Sequence[Predictor], rng: Random) -> Predictor:
    """A predictor unlike any of `parents`, which come best first. With none, a random one."""
    if not parents:
        features = _tidy([it for _ in range(rng.randint(5, 9)) for it in _new_features(rng)], rng)
        return Predictor(features, grow("LEARNER", rng), grow("EXAMPLES", rng))
    child = _cross(parents, rng) if len(parents) > 1 else parents[0]
    # Few children lie one edit away, and many flows share a parent: most take several edits.
    for _ in range(rng.randint(1, 3) if len(parents) == 1 else rng.randint(0, 1)):
        child = _mutate(child, rng)
    while child in parents:
        child = _mutate(child, rng)
    return child


def differences(parent: Predictor | None, child: Predictor) -> list[str]:
    """What changed, for people."""
    before = parent.features if parent else ()
    changes = [f"Dropped {feature}" for feature in before if feature not in child.features]
    changes += [f"Added {feature}" for feature in child.features if feature not in before]
    if not parent or child.learner != parent.learner:
        changes.append(f"Learns with {child.learner}")
    if not parent or child.examples != parent.examples:
        changes.append(f"Trains on {child.examples}")
    return changes


def _mutate(parent: Predictor, rng: Random) -> Predictor:
    edits = {"add": 6, "rewrite": 3, "drop": 1, "learner": 2, "examples": 1}
    (edit,) = rng.choices(list(edits), list(edits.values()))
    if edit == "learner":
        return replace(parent, learner=rewrite(parent.learner, rng))
    if edit == "examples":
        return replace(parent, examples=rewrite(parent.examples, rng))
    features = list(parent.features)
    if edit == "add":
        features += _new_features(rng)
    else:
        old = features.pop(rng.randrange(len(features)))
        if edit == "rewrite":
            new = rewrite(old, rng)
            features.append(new if _is_tidy(new) else old)
    return replace(parent, features=_tidy(features, rng))


def _new_features(rng: Random) -> list[Tree]:
    """One; or two, since a feature of nodes says most when the learner has it for both ends."""
    if rng.random() < 0.3:
        node = grow("NODE", rng, depth=1)
        return [Tree("PAIR", f"NODE[pairs].{end}(axis=1)", (node,)) for end in ("min", "max")]
    return [grow("PAIR", rng)]


def _cross(parents: Sequence[Predictor], rng: Random) -> Predictor:
    """Most of the best parent's features, about half of each other's, and anyone's learner."""
    features = [
        feature
        for rank, parent in enumerate(parents)
        for feature in parent.features
        if rng.random() < (0.5 if rank else 0.9)
    ]
    weights = [1 / (1 + rank) for rank in range(len(parents))]
    teacher, trainer = rng.choices(parents, weights, k=2)
    return Predictor(_tidy(features, rng), teacher.learner, trainer.examples)


def _tidy(features: list[Tree], rng: Random) -> tuple[Tree, ...]:
    """At least one feature and not too many, each once and none bloated."""
    kept = sorted({feature for feature in features if _is_tidy(feature)})
    if not kept:
        return _tidy([grow("PAIR", rng)], rng)
    return tuple(sorted(rng.sample(kept, min(len(kept), MOST_FEATURES))))


def _is_tidy(feature: Tree) -> bool:
    parts = list(feature.walk())
    repeats_itself = any(
        len(set(part.children)) < len(part.children)
        or any(child.rule == part.rule for child in part.children)
        for part in parts
    )
    return len(parts) <= LARGEST_FEATURE and not repeats_itself
