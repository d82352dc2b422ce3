"""Calls a link-prediction program, in either of its two forms, and returns its scores."""

import base64
import sys
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sandbox_image.harnesses import InvalidOutputError, load_program
from sandbox_image.harnesses.seeding import seed_global_generators

LINKS_FILE, PAIRS_FILE = "links.npy", "pairs.npy"

Pairs = NDArray[np.int64]


def run(argument: dict[str, int]) -> dict[str, object]:
    """One score for each pair, and the most features that a scikit-learn estimator was given."""
    node_count = argument["node_count"]
    links, pairs = load_inputs()
    count = len(pairs)
    program = load_seeded_program()
    widths = _record_feature_counts()
    if callable(getattr(program, "solver_factory", None)):
        returned = _call_published_form(program, node_count, links, pairs)
    elif callable(getattr(program, "predict", None)):
        returned = program.predict(node_count, links, pairs)
    else:
        raise InvalidOutputError(
            "the program defines neither predict(node_count, links, pairs) nor solver_factory()"
        )
    return {
        "scores": encode(checked_scores(returned, count)),
        "features": max(widths, default=None),
    }


def load_inputs() -> tuple[Pairs, Pairs]:
    """The observed links and the pairs to score."""
    return np.load(LINKS_FILE).astype(np.int64), np.load(PAIRS_FILE).astype(np.int64)


def load_seeded_program() -> ModuleType:
    """The program, with the global generators in the same state on every run."""
    seed_global_generators()
    return load_program()


def checked_scores(returned: object, count: int) -> NDArray[np.float64]:
    """`returned` as `count` finite numbers. Raises `InvalidOutputError`, naming the fault."""
    scores = _as_numbers(returned)
    if scores.ndim != 1:
        raise InvalidOutputError(f"the scores have the wrong shape: {scores.shape}, not ({count},)")
    if len(scores) != count:
        raise InvalidOutputError(f"wrong length: {len(scores)} scores for {count} pairs")
    for fault, is_faulty in (("NaN", np.isnan), ("infinite", np.isinf)):
        if faulty := np.count_nonzero(is_faulty(scores)):
            raise InvalidOutputError(f"{faulty} of the {count} scores are {fault}")
    return scores


def encode(scores: NDArray[np.float64]) -> str:
    return base64.b64encode(scores.astype("<f8").tobytes()).decode()


def decode(answer: object) -> NDArray[np.float64]:
    """The inverse of `encode`, for an answer that the program may have forged."""
    try:
        if isinstance(answer, str):
            return np.frombuffer(base64.b64decode(answer, validate=True), "<f8")
    except ValueError:
        pass
    raise InvalidOutputError("the answer is not an array of scores")


def _record_feature_counts() -> set[int]:
    """A set that gains the number of features of each estimator that is fitted from now on."""
    widths: set[int] = set()

    def set_attribute(estimator: object, name: str, value: Any) -> None:
        if name == "n_features_in_" and isinstance(value, int | np.integer):
            widths.add(int(value))
        object.__setattr__(estimator, name, value)

    if base := sys.modules.get("sklearn.base"):  # Too slow to import for a program that has not.
        base.BaseEstimator.__setattr__ = set_attribute
    return widths


def _as_numbers(returned: object) -> NDArray[np.float64]:
    if returned is None:
        raise InvalidOutputError("the program returned None, not scores")
    try:
        array = np.asarray(returned)
    except ValueError:
        raise InvalidOutputError(
            "the scores have the wrong shape: rows of unequal length"
        ) from None
    if array.dtype.kind in "SU" or _holds(array, str | bytes):
        raise InvalidOutputError("the scores are strings, not numbers")
    if _holds(array, type(None)):
        raise InvalidOutputError("the scores include None")
    if array.dtype.kind not in "biufO":
        raise InvalidOutputError(f"the scores are {array.dtype}, not real numbers")
    try:
        return array.astype(np.float64)
    except (TypeError, ValueError, OverflowError):
        kind = type(array.flat[0]).__name__
        raise InvalidOutputError(f"expected an array of numbers, but got {kind}") from None


def _holds(array: NDArray[Any], kind: Any) -> bool:
    return array.dtype == object and any(isinstance(item, kind) for item in array.flat)


def _call_published_form(program: Any, node_count: int, links: Pairs, pairs: Pairs) -> object:
    from sandbox_image.predictors.graph import Graph

    # Drawn in here, from the observed links alone. Absent pairs that avoided the hidden links,
    # as those in a split file do, would tell the program something about them.
    rng = np.random.default_rng(0)
    absent = rng.permuted(Graph(node_count, links).absent_pairs(len(links), rng), axis=1)
    order = rng.permutation(len(links) + len(absent))
    solver = program.solver_factory()
    solver.train(
        config=program.config_factory(),
        train_edg=np.concatenate([links, absent])[order].tolist(),
        train_labels=(order < len(links)).astype(int).tolist(),
        real_nodes=list(range(node_count)),
    )
    table = _as_numbers(solver.predict(pairs.tolist()))
    if table.ndim != 2 or table.shape[1] != 2:
        raise InvalidOutputError(
            f"the solver's scores have the wrong shape: {table.shape}, not ({len(pairs)}, 2)"
        )
    return table[:, 1]
