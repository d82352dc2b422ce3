"""A task written for another framework, whose evaluator runs the program itself."""

from dataclasses import dataclass, replace
from pathlib import Path

import structlog

from orchestrator.common.errors import InputError, require
from orchestrator.common.files import read_text
from orchestrator.common.text import printable
from orchestrator.sandbox import Execution, Job, Limits, Sandbox, Status
from orchestrator.sandbox.limits import LONGEST_SECONDS
from orchestrator.tasks.base import Breeder, CaseResult, Evaluation, Holdout, Rounds
from orchestrator.tasks.contents import digest_of, importable, read_files
from orchestrator.tasks.foreign.form import ForeignForm
from orchestrator.tasks.foreign.needs import Needs
from orchestrator.tasks.foreign.printed import printed
from orchestrator.tasks.grades import Grade
from orchestrator.tasks.missing_packages import missing_package
from orchestrator.tasks.settings import TaskSettings
from sandbox_image.harnesses.grades import STAGE_TIMEOUT_EXIT_CODE, TASK_FOLDER

_CONTRACT = """Improve the program's score; higher is better. An evaluator imports and calls the \
program, so keep the names, parameters and results of the functions that it offers."""
log = structlog.get_logger()


@dataclass
class ForeignTask:
    name: str
    initial_program: str
    instructions: str
    digest: str
    modules: tuple[str, ...]
    form: ForeignForm
    settings: TaskSettings
    needs: Needs
    files: dict[str, bytes]
    breeder: Breeder | None = None
    rounds: Rounds | None = None
    holdout: Holdout | None = None
    _has_named_averages: bool = False

    def evaluate(self, source: str, sandbox: Sandbox, *, early_exit: bool = True) -> Evaluation:
        run = self._run(source, sandbox)
        status, grade = _judge(run)
        score, message = grade.score, grade.message
        if status is not Status.OK or score == 0:
            everything = f"{message}\n{run.stderr}\n{run.stdout}"
            if score == 0 and missing_package(everything):  # It has caught the error in silence.
                status, score = Status.ERROR, None
            private = grade.private if self.form.prints_private_metrics else None
            message = f"{self.needs.advice(everything)}{message}\n{printed(run, private, message)}"
        if score == 0 and source == self.initial_program:
            log.warning(f"The program scores 0.\n{printable(message.strip())}")
        self._name_averages(grade.averaged)
        case = CaseResult(self.form.evaluator, status, score, run.wall_seconds, message.strip())
        return Evaluation.of([case], early_exit=early_exit)

    def _run(self, source: str, sandbox: Sandbox) -> Execution:
        form, seconds = self.form, sandbox.limits.timeout
        argument = {
            "argument": form.argument,
            "environment": self.settings.environment,
            "metric": self.settings.metric,
            "stage_seconds": seconds if form.stages > 1 else None,
        }
        if form.stages > 1:
            sandbox = sandbox.with_limits(_for_stages(sandbox.limits, form.stages))
        # With a single job, importing the numeric libraries ahead of it would save nothing.
        with sandbox.session("") as session:
            run = session.run(Job(source, "", self.files, form.harness, argument))
        if form.stages > 1 and run.exit_code == STAGE_TIMEOUT_EXIT_CODE:
            cause = f"a stage of the evaluation ran for more than {seconds:g} s"
            return replace(run, status=Status.TIMEOUT, message=cause)
        return run

    def _name_averages(self, metrics: list[str]) -> None:
        if len(metrics) > 1 and not self._has_named_averages:
            self._has_named_averages = True
            log.warning(
                "The evaluator returns no combined_score, so the score is the mean of "
                f"{printable(', '.join(metrics)[:500])}, and a rise in any of them counts as a "
                "gain. Choose one with --metric NAME, or with --metric=-NAME if lower is better."
            )


def load_foreign(
    folder: Path,
    form: ForeignForm,
    settings: TaskSettings,
    initial: str | None,
    outputs_until: float,
) -> ForeignTask:
    files = read_files(folder, form.leave_out, outputs_until)
    require(form.evaluator in files, f"{folder / form.evaluator} must be a plain file")
    scoring = {name: content for name, content in files.items() if name not in form.settings_files}
    choices = [settings.metric, settings.environment]
    initial_program = _initial_program(folder, form, initial)
    task = ForeignTask(
        name=folder.resolve().name,
        initial_program=initial_program,
        instructions=f"{form.instructions.strip()}\n\n{_CONTRACT}".strip(),
        digest=digest_of(
            scoring,
            {form.evaluator, form.initial} & set(files),
            [form.argument, *choices] if any(choices) else form.argument,
        ),
        modules=(*importable(files, initial_program), form.harness),
        form=form,
        settings=settings,
        needs=Needs(files, [initial_program, files[form.evaluator].decode(errors="replace")]),
        files={f"{TASK_FOLDER}/{name}": content for name, content in files.items()},
    )
    _warn(form, task.needs)
    return task


def _initial_program(folder: Path, form: ForeignForm, given: str | None) -> str:
    if (folder / form.initial).exists():
        return read_text(folder / form.initial)
    if given is not None:
        return given
    likely = sorted(path for path in folder.glob("*init*") if path.name != "__init__.py")
    if likely and not any(path.suffix == ".py" for path in likely):
        raise InputError(f"{likely[0]} is not a Python program, and only those can be evolved")
    example = next((path for path in likely if path.suffix == ".py"), "FILE")
    raise InputError(f"{folder} has no {form.initial}: name the program with --initial {example}")


def _warn(form: ForeignForm, needs: Needs) -> None:
    log.warning(
        f"This task was written for {form.framework}. Its evaluator shares a process with the "
        "candidate, so the sandbox protects this machine but not the score."
    )
    where = " and ".join(form.settings_files) or form.evaluator
    if form.ignored:
        log.warning(f"Ignored settings of {form.framework} in {where}: {', '.join(form.ignored)}")
    if form.other_configs:
        log.warning(f"Choose with --task-config to use {' or '.join(form.other_configs)} instead")
    if needs.requirements:
        log.warning(f"requirements.txt is not installed by itself. To add all of it: {needs.flags}")


def _for_stages(limits: Limits, stages: int) -> Limits:
    """The harness times each stage. Importing the evaluator is no part of any."""
    return replace(limits, timeout=min(limits.timeout * (stages + 1), LONGEST_SECONDS))


def _judge(run: Execution) -> tuple[Status, Grade]:
    if run.status is not Status.OK:
        return run.status, Grade(status="error", message=run.message[:10_000])
    try:
        grade = Grade.model_validate(run.answer)
        return Status(grade.status), grade
    except ValueError:
        complaint = "the evaluator's result is malformed or out of range"
        return Status.INVALID_OUTPUT, Grade(status="invalid_output", message=complaint)
