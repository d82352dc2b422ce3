"""A task written for another framework, whose evaluator runs the program itself."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import structlog

from orchestrator.common.errors import InputError, require
from orchestrator.common.files import read_text
from orchestrator.sandbox import Execution, Job, Sandbox, Status
from orchestrator.tasks.base import Breeder, CaseResult, Evaluation, Holdout, Rounds
from orchestrator.tasks.contents import digest_of, importable, read_files
from orchestrator.tasks.grades import Grade, missing_package
from sandbox_image.harnesses.grades import TASK_FOLDER

_CONTRACT = """Improve the program's score; higher is better. An evaluator imports and calls the \
program, so keep the names, parameters and results of the functions that it offers."""
UNKNOWN = object()
"""The value of a setting that only running a script would tell. It counts as ignored."""
_OUTPUT_SHOWN = 1500
log = structlog.get_logger()


@dataclass(frozen=True)
class ForeignForm:
    """What another framework's files say about a task."""

    framework: str
    initial: str
    evaluator: str
    instructions: str
    harness: str
    """Also the name under which evaluators import the framework."""
    argument: object
    settings: dict[str, object]
    """Those that have an equivalent, under our names."""
    settings_files: list[str]
    ignored: list[str]
    leave_out: tuple[str, ...] = ()
    """Patterns of paths that the evaluator does not need."""
    prints_private_metrics: bool = False


class ForeignSettings:
    """Another framework's settings. Those that are never taken are the ones to name as ignored."""

    def __init__(self, values: dict[str, Any], origin: str) -> None:
        self._values, self._origin = dict(values), origin

    def take(self, name: str, kind: Any, default: Any = None) -> Any:
        value = None if self.peek(name) is UNKNOWN else self._values.pop(name, None)
        if value is not None and not isinstance(value, kind):
            raise self.refusal(name, f"cannot be a {type(value).__name__}")
        return default if value is None else value

    def take_positive(self, name: str) -> float | None:
        value: float | None = self.take(name, int | float)
        if value is not None and (isinstance(value, bool) or not 0 < value < math.inf):
            raise self.refusal(name, "must be a number above 0")
        return value

    def peek(self, name: str) -> object:
        return self._values.get(name)

    def refusal(self, name: str, complaint: str) -> InputError:
        return InputError(f"{self._origin}: {name} {complaint}")

    def unused(self) -> list[str]:
        return sorted(self._values)


@dataclass
class ForeignTask:
    name: str
    initial_program: str
    instructions: str
    digest: str
    modules: tuple[str, ...]
    description: ForeignForm
    files: dict[str, bytes]
    breeder: Breeder | None = None
    rounds: Rounds | None = None
    holdout: Holdout | None = None

    def evaluate(self, source: str, sandbox: Sandbox, *, early_exit: bool = True) -> Evaluation:
        form = self.description
        # With a single job, importing the numeric libraries ahead of it would save nothing.
        with sandbox.session("") as session:
            run = session.run(Job(source, "", self.files, form.harness, form.argument))
        status, score, message = _judge(run)
        advice = missing_package(f"{message}\n{run.stderr}\n{run.stdout}")
        if advice and score == 0:  # An evaluator that catches every error, and does not say so.
            status, score = Status.ERROR, None
        if status is not Status.OK:
            printed = run.stderr or ("" if form.prints_private_metrics else run.stdout)
            shown = printed[-_OUTPUT_SHOWN:] if run.status is Status.OK else ""
            message = f"{advice}{message}\n{shown}".strip()
        case = CaseResult(form.evaluator, status, score, run.wall_seconds, message)
        return Evaluation.of([case], early_exit=early_exit)


def load_foreign(folder: Path, form: ForeignForm) -> ForeignTask:
    files = read_files(folder, form.leave_out)
    require(form.evaluator in files, f"{folder / form.evaluator} must be a plain file")
    scoring = {name: content for name, content in files.items() if name not in form.settings_files}
    initial_program = read_text(folder / form.initial)
    task = ForeignTask(
        name=folder.resolve().name,
        initial_program=initial_program,
        instructions=f"{form.instructions.strip()}\n\n{_CONTRACT}".strip(),
        digest=digest_of(scoring, {form.evaluator, form.initial} & set(files), form.argument),
        modules=(*importable(files, initial_program), form.harness),
        description=form,
        files={f"{TASK_FOLDER}/{name}": content for name, content in files.items()},
    )
    log.warning(
        f"This task was written for {form.framework}. Its evaluator shares a process with the "
        "candidate, so the sandbox protects this machine but not the score."
    )
    if form.ignored:
        where = " and ".join(form.settings_files) or form.evaluator
        log.warning(f"Ignored settings of {form.framework} in {where}: {', '.join(form.ignored)}")
    if "requirements.txt" in files:
        log.warning("requirements.txt is ignored: add what the sandbox lacks with --package NAME")
    return task


def _judge(run: Execution) -> tuple[Status, float | None, str]:
    if run.status is not Status.OK:
        return run.status, None, run.message
    try:
        grade = Grade.model_validate(run.answer)
        return Status(grade.status), grade.score, grade.message
    except ValueError:
        return Status.INVALID_OUTPUT, None, "the evaluator's result is malformed or out of range"
