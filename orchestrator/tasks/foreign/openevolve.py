"""Reads a task written for OpenEvolve."""

import re
from pathlib import Path

from orchestrator.common.files import read_text
from orchestrator.tasks.foreign.form import ForeignForm, ForeignSettings
from orchestrator.tasks.yaml_files import read_settings

INITIAL = "initial_program.py"
EVALUATORS = ("evaluator.py", "evaluate.py")
_DEFAULT_THRESHOLDS = [0.5, 0.75, 0.9]


def describe_openevolve(folder: Path, chosen: Path | None) -> ForeignForm:
    evaluator = next(name for name in EVALUATORS if (folder / name).exists())
    # Staged examples have config_phase_1.yaml and config_phase_2.yaml; the first is the start.
    patterns = ("config.y*ml", "config*.y*ml", "*config.y*ml")
    configs = list(dict.fromkeys(path for it in patterns for path in sorted(folder.glob(it))))
    config = chosen or next(iter(configs), None)
    theirs = ForeignSettings(read_settings(config) if config else {}, str(config))
    ours = {
        "timeout": theirs.take_positive("evaluator.timeout"),
        "programs": theirs.take_positive("max_iterations"),
    }
    thresholds = _thresholds(theirs)
    stages = set(re.findall("evaluate_stage[123]", read_text(folder / evaluator)))
    return ForeignForm(
        framework="OpenEvolve",
        initial=INITIAL,
        evaluator=evaluator,
        instructions=_system_message(folder, theirs),
        harness="openevolve",
        argument={
            "module": evaluator.removesuffix(".py"),
            "thresholds": thresholds,
            "features": _features(theirs),
        },
        settings={name: value for name, value in ours.items() if value is not None},
        settings_files=[config.name] if config else [],
        ignored=theirs.unused(),
        stages=max(1, min(len(stages), len(thresholds or ()) + 1)),
        other_configs=() if chosen else tuple(path.name for path in configs[1:]),
    )


def _system_message(folder: Path, theirs: ForeignSettings) -> str:
    """The message itself, or the name of a template that holds it."""
    message: str = theirs.take("prompt.system_message", str, "system_message")
    if not message.isidentifier():
        return message
    templates = Path(theirs.take("prompt.template_dir", str, ".")).name
    template = folder / templates / f"{message}.txt"
    if template.is_file() and template.resolve().is_relative_to(folder.resolve()):
        return read_text(template)
    return "" if message == "system_message" else message


def _thresholds(theirs: ForeignSettings) -> list[float] | None:
    name = "evaluator.cascade_thresholds"
    thresholds: list[float] = theirs.take(name, list, _DEFAULT_THRESHOLDS)
    if not all(isinstance(threshold, int | float) for threshold in thresholds):
        raise theirs.refusal(name, "must be a list of numbers")
    return thresholds if theirs.take("evaluator.cascade_evaluation", bool, True) else None


def _features(theirs: ForeignSettings) -> list[str]:
    """Coordinates of a grid that we do not have, and so still a setting to name as ignored."""
    features = theirs.peek("database.feature_dimensions")
    return (
        [name for name in features if isinstance(name, str)] if isinstance(features, list) else []
    )
