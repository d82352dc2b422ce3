"""Runs an evaluator written for OpenEvolve, by that framework's rules for cascades and fitness."""

import importlib
from collections.abc import Callable
from statistics import fmean
from typing import Any

from sandbox_image.harnesses.grades import (
    PROGRAM_PATH,
    Grade,
    describe,
    enter_task_folder,
    failed,
    is_number,
    scored,
)

# Evaluators have no agreed way to fail. Beside an `error`, these flags are the custom.
_SUCCESS_FLAGS = ("validity", "valid", "runs_successfully")


def run(argument: dict[str, Any]) -> Grade:
    """Takes the evaluator's `module`, cascade `thresholds` (None for no cascade) and `features`."""
    enter_task_folder()
    evaluator, thresholds = importlib.import_module(argument["module"]), argument["thresholds"]
    metrics: dict[str, Any] = {}
    artifacts: dict[str, Any] = {}
    for index, stage in enumerate(_stages(evaluator, thresholds)):
        if index and not _fitness(metrics, features=[]) >= thresholds[index - 1]:
            break
        result = stage(PROGRAM_PATH)
        latest = getattr(result, "metrics", result)
        if not isinstance(latest, dict):
            return failed("error", f"the evaluator returned {result!r:.80}, and not metrics")
        metrics |= {name: _plain(value) for name, value in latest.items()}
        artifacts |= getattr(result, "artifacts", None) or {}
        if status := _failure(metrics):
            return failed(status, describe(metrics | artifacts))
    return scored(_fitness(metrics, argument["features"]), describe(metrics | artifacts))


def _stages(evaluator: Any, thresholds: list[float] | None) -> list[Callable[[str], Any]]:
    stages = []
    for number in range(1, min(len(thresholds), 2) + 2) if thresholds is not None else ():
        if not (stage := getattr(evaluator, f"evaluate_stage{number}", None)):
            break
        stages.append(stage)
    return stages or [evaluator.evaluate]


def _failure(metrics: dict[str, Any]) -> str | None:
    """The status that the evaluator means, if it marks the program as failed."""
    error = metrics.get("error")
    if metrics.get("timeout") is True or str(error).lower() == "timeout":
        return "timeout"
    # A numeric `error` among other metrics is a measurement, such as a mean squared error.
    if (error and not is_number(error)) or metrics == {"error": 0}:
        return "error"
    if metrics.get("__evaluation_failed__"):
        return "error"
    if not is_number(score := _fitness(metrics, features=[])):
        return "invalid_output"
    is_flagged = any(metrics.get(flag) == 0 for flag in _SUCCESS_FLAGS)
    return (
        "invalid_output" if is_flagged and (score <= 0 or "combined_score" not in metrics) else None
    )


def _fitness(metrics: dict[str, Any], features: list[str]) -> Any:
    """`combined_score`, or else the mean of the numbers that are not MAP-Elites coordinates."""
    if "combined_score" in metrics:
        return metrics["combined_score"]
    numbers = {name: value for name, value in metrics.items() if is_number(value)}
    counted = [value for name, value in numbers.items() if name not in features]
    return fmean(counted or numbers.values()) if numbers else None


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else value
