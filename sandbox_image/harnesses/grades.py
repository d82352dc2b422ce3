"""What the harnesses that score users' tasks have in common."""

import math
import os
import shutil
import sys
from numbers import Real
from pathlib import Path
from typing import Any

from sandbox_image.wire import PROGRAM_FILE, SCRATCH

TASK_FOLDER = "task"
STAGE_TIMEOUT_EXIT_CODE = 124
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


def prepare_evaluator(environment: dict[str, str]) -> str:
    """Enter the task's folder, and put the program beside its files. Returns the program's path."""
    enter_task_folder()
    # What a child printed before a time-out must not be lost in a buffer.
    os.environ.update({"PYTHONUNBUFFERED": "1", **environment})
    name = f"evolved_{PROGRAM_FILE}" if Path(PROGRAM_FILE).exists() else PROGRAM_FILE
    return shutil.copyfile(f"{SCRATCH}/{PROGRAM_FILE}", os.path.abspath(name))


def scored_by(metric: str, metrics: dict[str, Any], feedback: str) -> Grade:
    """A minus before the metric's name says that lower is better."""
    if (name := metric.removeprefix("-")) not in metrics:
        return failed("invalid_output", f"--metric {name} is not among the metrics:\n{feedback}")
    score = metrics[name]
    return scored(-score if name != metric and is_number(score) else score, feedback)


def scored(score: Any, feedback: str) -> Grade:
    if not is_number(score):
        return failed("invalid_output", f"the score is {score!r:.80}, but it must be one number")
    if not math.isfinite(score):
        return failed("invalid_output", f"the score is {score}, which is not finite")
    return {"status": "ok", "score": float(score), "message": _short(feedback)}


def failed(status: str, message: str) -> Grade:
    return {"status": status, "message": _short(message)}


def is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def describe(values: dict[str, Any]) -> str:
    """Metrics as feedback for a model, one to a line."""
    return "\n".join(f"{name}: {_clip(str(value), 1000)}" for name, value in values.items())


def _short(text: str) -> str:
    """Valid Unicode too, even where it quotes a program's output."""
    return _clip(text.encode(errors="backslashreplace").decode(), _MESSAGE_LENGTH)


def _clip(text: str, most: int) -> str:
    """Both ends, since a traceback's point comes last."""
    return text if len(text) <= most else f"{text[: most // 2]} [...] {text[7 - most // 2 :]}"
