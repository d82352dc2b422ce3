"""Runs an evaluation script written for ShinkaEvolve, and reads the two files that it leaves."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from sandbox_image.harnesses.grades import (
    PROGRAM_PATH,
    Grade,
    describe,
    enter_task_folder,
    failed,
    scored,
)


def run(command: list[str]) -> Grade:
    """`command` is the script's name, and any arguments of its own."""
    enter_task_folder()
    folder = Path(tempfile.mkdtemp())
    paths = ["--program_path", PROGRAM_PATH, "--results_dir", str(folder)]
    exit_code = subprocess.call([sys.executable, *command, *paths])
    try:
        judgement, metrics = _read(folder / "correct.json"), None
        if judgement.get("correct"):
            metrics = _read(folder / "metrics.json")
    except ValueError as error:
        return failed("error", f"{command[0]} exited with code {exit_code}, and {error}")
    if metrics is None:
        cause = str(judgement.get("error") or "Validation failed")
        return failed("invalid_output" if cause.startswith("Validation") else "error", cause)
    # Private metrics are those that the model must not see.
    public = metrics.get("public")
    shown = public if isinstance(public, dict) else {}
    feedback = f"{metrics.get('text_feedback') or ''}\n{describe(shown)}".strip()
    return scored(metrics.get("combined_score"), feedback)


def _read(path: Path) -> dict[str, Any]:
    try:
        document = json.loads(path.read_bytes())
    except (OSError, ValueError):
        document = None
    if not isinstance(document, dict):
        raise ValueError(f"left no readable {path.name}")
    return document
