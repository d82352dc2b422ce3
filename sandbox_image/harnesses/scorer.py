"""Runs a user's scorer on a program's outputs, in a container that the program never entered."""

import importlib
import json
import math
import traceback
from collections.abc import Callable
from typing import Any

from sandbox_image.harnesses.grades import Grade, enter_task_folder, failed, is_number, scored


def run(answers: list[tuple[dict[str, Any], str]]) -> list[Grade] | str:
    """A grade for each (case, output as JSON text); or else why the scorer cannot be loaded."""
    enter_task_folder()
    try:
        score = importlib.import_module("scorer").score
    except Exception as error:
        return _traceback(error)
    return [_judge(score, case, output) for case, output in answers]


def _judge(score: Callable[[Any, Any], Any], case: dict[str, Any], text: str) -> Grade:
    try:
        # The program can get round its own harness, so its output is checked again here.
        output = json.loads(text, parse_float=_finite, parse_constant=_finite)
    except (ValueError, RecursionError) as error:
        return failed("invalid_output", f"the output is not plain JSON: {error}")
    try:
        result = score(output, case)
    except (ValueError, AssertionError) as error:
        return failed("invalid_output", str(error) or _traceback(error))
    except Exception as error:
        return _bug(f"it must raise ValueError to reject an output.\n{_traceback(error)}")
    match result:
        case tuple([value, str(feedback)]):
            pass
        case _:
            value, feedback = result, ""
    value = value.item() if getattr(value, "shape", None) == () else value
    if not (is_number(value) or isinstance(value, bool)):
        return _bug(f"it returned {result!r:.80}, and not a number or (number, feedback)")
    return scored(int(value) if isinstance(value, bool) else value, feedback)


def _bug(cause: str) -> Grade:
    return failed("scorer_error", cause)


def _finite(text: str) -> float:
    if not math.isfinite(number := float(text)):
        raise ValueError(f"{text:.20} is not a finite number")
    return number


def _traceback(error: Exception) -> str:
    report = traceback.TracebackException.from_exception(error)
    report.stack[:] = [frame for frame in report.stack if "/task/" in frame.filename]
    return "".join(report.format())[-2000:].strip()
