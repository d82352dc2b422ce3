"""Runs an evaluator written for OpenEvolve, by that framework's rules for cascades and fitness."""

import importlib
import os
import threading
from collections.abc import Callable
from statistics import fmean
from typing import Any

from sandbox_image.harnesses.grades import (
    STAGE_TIMEOUT_EXIT_CODE,
    Grade,
    describe,
    failed,
    is_number,
    prepare_evaluator,
    scored,
    scored_by,
)

# Evaluators have no agreed way to fail. Beside an `error`, these flags are the custom.
_SUCCESS_FLAGS = ("validity", "valid", "runs_successfully")


def run(job: dict[str, Any]) -> Grade:
    """The job's `argument` has the evaluator's `module`, cascade `thresholds` and `features`."""
    program, argument = prepare_evaluator(job["environment"]), job["argument"]
    evaluator, thresholds = importlib.import_module(argument["module"]), argument["thresholds"]
    metrics: dict[str, Any] = {}
    artifacts: dict[str, Any] = {}
    for index, stage in enumerate(_stages(evaluator, thresholds)):
        if index and not _fitness(metrics, features=[]) >= thresholds[index - 1]:
            break
        result = _within(job["stage_seconds"], stage, program)
        latest = getattr(result, "metrics", result)
        if not isinstance(latest, dict):
            return failed("error", f"the evaluator returned {result!r:.80}, and not metrics")
        metrics |= {str(name): _plain(value) for name, value in latest.items()}
        artifacts |= getattr(result, "artifacts", None) or {}
        if failure := _failure(metrics, has_own_metric=bool(job["metric"])):
            return failed(failure[0], f"{failure[1]}\n{describe(metrics | artifacts)}")
    feedback, features = describe(metrics | artifacts), argument["features"]
    if job["metric"]:
        return scored_by(job["metric"], metrics, feedback)
    averaged = [] if "combined_score" in metrics else list(_averaged(metrics, features))
    return scored(_fitness(metrics, features), feedback) | {"averaged": averaged[:100]}


def _stages(evaluator: Any, thresholds: list[float] | None) -> list[Callable[[str], Any]]:
    stages = []
    for number in range(1, min(len(thresholds), 2) + 2) if thresholds is not None else ():
        if not (stage := getattr(evaluator, f"evaluate_stage{number}", None)):
            break
        stages.append(stage)
    return stages or [evaluator.evaluate]


def _within(seconds: float | None, stage: Callable[[str], Any], program: str) -> Any:
    """By a thread, since evaluators have their own use for alarms and catch every exception."""
    if seconds is None:
        return stage(program)
    timer = threading.Timer(seconds, os._exit, [STAGE_TIMEOUT_EXIT_CODE])
    timer.start()
    try:
        return stage(program)
    finally:
        timer.cancel()


def _failure(metrics: dict[str, Any], *, has_own_metric: bool) -> tuple[str, str] | None:
    """The status that the evaluator means and its cause, if it marks the program as failed."""
    error = metrics.get("error")
    if metrics.get("timeout") is True or str(error).lower() == "timeout":
        return "timeout", "the evaluator reports a time-out"
    # A numeric `error` among other metrics is a measurement, such as a mean squared error.
    is_error = (error and not is_number(error)) or metrics == {"error": 0}
    if is_error or metrics.get("__evaluation_failed__"):
        return "error", "the evaluator reports an error"
    if (score := _fitness(metrics, features=[])) is None:
        return "invalid_output", "the evaluator returned no number to take as the score"
    if not is_number(score) and not has_own_metric:
        return "invalid_output", "combined_score must be one number; --metric can choose another"
    flags = [flag for flag in _SUCCESS_FLAGS if metrics.get(flag) == 0]
    if flags and not (is_number(metrics.get("combined_score")) and score > 0):
        return "invalid_output", f"the evaluator set {flags[0]} to 0"
    return None


def _fitness(metrics: dict[str, Any], features: list[str]) -> Any:
    if "combined_score" in metrics:
        return metrics["combined_score"]
    numbers = _averaged(metrics, features)
    return fmean(numbers.values()) if numbers else None


def _averaged(metrics: dict[str, Any], features: list[str]) -> dict[str, float]:
    """The numbers that are not MAP-Elites coordinates."""
    numbers = {name: value for name, value in metrics.items() if is_number(value)}
    return {name: value for name, value in numbers.items() if name not in features} or numbers


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else value
