"""Runs an evaluation script written for ShinkaEvolve, and reads the two files that it leaves."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from sandbox_image.harnesses.grades import (
    Grade,
    describe,
    failed,
    prepare_evaluator,
    scored,
    scored_by,
)


def run(job: dict[str, Any]) -> Grade:
    """The job's `argument` is the script's name, and any arguments of its own."""
    program, command = prepare_evaluator(job["environment"]), job["argument"]
    folder = Path(tempfile.mkdtemp())
    paths = ["--program_path", program, "--results_dir", str(folder)]
    exit_code = subprocess.call([sys.executable, *command, *paths])
    try:
        grade = _grade(folder, job["metric"])
    except ValueError as error:
        grade = failed("error", f"{command[0]} exited with code {exit_code}, and {error}")
    with suppress(ValueError):
        grade["private"] = list(_words(_read(folder / "metrics.json").get("private")))[:100]
    return grade


def _grade(folder: Path, metric: str | None) -> Grade:
    judgement = _read(folder / "correct.json")
    if not judgement.get("correct"):
        cause = str(judgement.get("error") or "Validation failed")
        with suppress(ValueError):
            cause = f"{cause}\n{_feedback(_read(folder / 'metrics.json'))}".strip()
        return failed("invalid_output" if cause.startswith("Validation") else "error", cause)
    metrics = _read(folder / "metrics.json")
    if metric:
        return scored_by(metric, metrics | _public(metrics), _feedback(metrics))
    return scored(metrics.get("combined_score"), _feedback(metrics))


def _feedback(metrics: dict[str, Any]) -> str:
    """Without the private metrics, which the model must not see."""
    return f"{metrics.get('text_feedback') or ''}\n{describe(_public(metrics))}".strip()


def _public(metrics: dict[str, Any]) -> dict[str, Any]:
    return public if isinstance(public := metrics.get("public"), dict) else {}


def _words(private: object) -> Iterator[str]:
    """The names and values by which a printed line can be told to hold a private metric."""
    if isinstance(private, dict):
        for name, value in private.items():
            yield name
            yield from _words(value)
    elif private and len(text := str(private)) > 3:
        yield text[:100]


def _read(path: Path) -> dict[str, Any]:
    try:
        document = json.loads(path.read_bytes())
    except (OSError, ValueError):
        document = None
    if not isinstance(document, dict):
        raise ValueError(f"left no readable {path.name}")
    return document
