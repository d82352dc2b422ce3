"""What the harnesses that score users' tasks have in common."""

import math
import os
import sys
from numbers import Real
from pathlib import Path
from typing import Any

from sandbox_image.wire import PROGRAM_FILE, SCRATCH

TASK_FOLDER = "task"
PROGRAM_PATH = f"{SCRATCH}/{PROGRAM_FILE}"
Grade = dict[str, Any]
"""A `status` and a `message`, and with `ok` a finite `score`."""

_MESSAGE_LENGTH = 3000


def enter_task_folder() -> None:
    """Work as if started in the task's folder, with OpenEvolve and ShinkaEvolve installed."""
    os.chdir(f"{SCRATCH}/{TASK_FOLDER}")
    folders = [os.getcwd(), str(Path(__file__).parents[1] / "shims")]
    sys.path[:0] = folders
    inherited = os.environ.get("PYTHONPATH")
    os.environ["PYTHONPATH"] = os.pathsep.join([*folders, inherited] if inherited else folders)


def scored(score: Any, feedback: str) -> Grade:
    if not is_number(score):
        return failed("invalid_output", f"the score is {score!r:.80}, which is not a number")
    if not math.isfinite(score):
        return failed("invalid_output", f"the score is {score}, which is not finite")
    return {"status": "ok", "score": float(score), "message": _short(feedback)}


def failed(status: str, message: str) -> Grade:
    return {"status": status, "message": _short(message)}


def is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def describe(values: dict[str, Any]) -> str:
    """Metrics as feedback for a model, one to a line."""
    return "\n".join(f"{name}: {value!s:.1000}" for name, value in values.items())


def _short(text: str) -> str:
    """Valid Unicode too, even where it quotes a program's output."""
    return text.encode(errors="backslashreplace").decode()[:_MESSAGE_LENGTH]
