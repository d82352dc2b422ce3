"""Calls a program's `solve` on one case of a user's task, and returns its output as JSON text."""

import json
from typing import Any

from sandbox_image.harnesses import InvalidOutputError, load_program
from sandbox_image.harnesses.seeding import seed_global_generators


def run(problem: object) -> str:
    seed_global_generators()
    solve = getattr(load_program(), "solve", None)
    if not callable(solve):
        raise InvalidOutputError("the program defines no function solve(problem)")
    output = solve(problem)
    try:
        return json.dumps(output, allow_nan=False, default=_plain, separators=(",", ":"))
    except (TypeError, ValueError, RecursionError) as error:
        raise InvalidOutputError(
            f"solve must return JSON data, with no NaN or infinity: {error}"
        ) from None


def _plain(value: Any) -> object:
    if hasattr(value, "tolist"):  # NumPy's arrays and numbers.
        return value.tolist()
    raise TypeError(f"it holds a {type(value).__name__}")
