"""A user's task in AntEvolve's own form: the program answers, and a scorer apart from it judges."""

import hashlib
import json
import math
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import structlog
from pydantic import TypeAdapter, ValidationError

from orchestrator.common.config import gather, refuse_unknown
from orchestrator.common.errors import InputError, require
from orchestrator.common.files import read_text
from orchestrator.common.text import printable
from orchestrator.sandbox import Execution, Job, Sandbox, Status
from orchestrator.sandbox.limits import MIB
from orchestrator.tasks.base import Breeder, CaseResult, Evaluation, Holdout, Rounds
from orchestrator.tasks.contents import digest_of, importable, read_files
from orchestrator.tasks.grades import Grade
from orchestrator.tasks.held_out import HeldOutCases
from orchestrator.tasks.missing_packages import missing_package
from sandbox_image.harnesses.grades import TASK_FOLDER

SCORER = "scorer.py"
MOST_CASES = 1000
_ALL_OUTPUTS = 16 * MIB
# Only what the problem needs. A folder from elsewhere must not choose where the user's key is sent.
_SETTINGS = ("timeout", "memory", "cpus", "packages", "programs")
_CONTRACT = """
The program must define `solve(problem)`, which is called once for each case, in a new process.
It returns JSON data: numbers, strings, lists, dictionaries, or NumPy arrays of them.
A program's score is its mean over the cases, and higher is better."""
_Judgement = tuple[Status, float | None, str]
_GRADES = TypeAdapter(list[Grade])
log = structlog.get_logger()


@dataclass
class NativeTask:
    name: str
    initial_program: str
    instructions: str
    digest: str
    modules: tuple[str, ...]
    cases: list[dict[str, Any]]
    public_files: dict[str, bytes]
    """All that a program finds beside it."""
    scorer_files: dict[str, bytes]
    breeder: Breeder | None = None
    rounds: Rounds | None = None
    holdout: Holdout | None = None

    def evaluate(self, source: str, sandbox: Sandbox, *, early_exit: bool = True) -> Evaluation:
        """See `Task`. Raises `InputError` if the scorer cannot be loaded, whatever the program."""
        executions = []
        with sandbox.session(source) as session:
            for case in self.cases:
                executions.append(execution := _checked(session.run(self._job(source, case))))
                if execution.status is not Status.OK and (
                    early_exit or execution.status is Status.SANDBOX_ERROR
                ):
                    break
        attempts = list(zip(self.cases, executions, strict=False))
        answered = [(case, run.answer) for case, run in attempts if run.status is Status.OK]
        judged = iter(self._score(answered, sandbox) if answered else ())
        results = (
            _result(case["name"], run, next(judged) if run.status is Status.OK else None)
            for case, run in attempts
        )
        return Evaluation.of(results, early_exit=early_exit)

    def _job(self, source: str, case: dict[str, Any]) -> Job:
        return Job(
            source,
            files=self.public_files,
            harness="outputs",
            argument=case.get("input"),
            answer_limit=_ALL_OUTPUTS // len(self.cases),
        )

    def _score(self, answered: list[tuple[Any, str]], sandbox: Sandbox) -> list[_Judgement]:
        """Run the scorer in a second container, only after the program's has ended."""
        job = Job("", files=self.scorer_files, harness="scorer", argument=answered)
        with sandbox.session("") as session:
            execution = session.run(job)
        if execution.status is Status.SANDBOX_ERROR:
            return [(execution.status, None, execution.message)] * len(answered)
        if isinstance(cause := execution.answer, str):
            raise InputError(f"cannot load score() from {SCORER}. {missing_package(cause)}{cause}")
        try:
            return [_judgement(grade) for grade in _GRADES.validate_python(execution.answer)]
        except ValidationError:
            cause = execution.message.replace("the program", "it", 1) or "its score is out of range"
            return [_blame_scorer(cause)] * len(answered)


def load_native(folder: Path, outputs_until: float = -math.inf) -> NativeTask:
    cases = _read_cases(folder / "cases.json")
    files = read_files(folder, ["cases.json"], outputs_until)
    require(SCORER in files, f"{folder / SCORER} must be a plain file")
    public = {n.removeprefix("public/"): c for n, c in files.items() if n.startswith("public/")}
    initial_program = read_text(folder / "initial.py")
    instructions = read_text(folder / "instructions.md", MIB).strip()
    require(instructions, f"{folder / 'instructions.md'} is empty: say what the problem is")
    beside = f"\nFiles beside the program: {', '.join(list(public)[:20])}." if public else ""
    task = NativeTask(
        name=folder.resolve().name,
        initial_program=initial_program,
        instructions=f"{instructions}\n{_CONTRACT}{beside}",
        digest=digest_of(files, [SCORER], cases),
        modules=importable(public, initial_program),
        cases=[case for case in cases if not _is_held_out(case)],
        public_files=public,
        scorer_files={f"{TASK_FOLDER}/{name}": content for name, content in files.items()},
    )
    require(
        task.cases, f"{folder / 'cases.json'} holds out every case, and leaves none to train on"
    )
    if held_out := [case for case in cases if _is_held_out(case)]:
        task.holdout = HeldOutCases(replace(task, cases=held_out), len(held_out))
    return task


def native_settings(folder: Path) -> dict[str, object]:
    path = folder / "task.toml"
    settings = gather(path if path.exists() else None, {})
    try:
        refuse_unknown(settings, _SETTINGS)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return settings


def _read_cases(path: Path) -> list[dict[str, Any]]:
    text = read_text(path)
    try:
        cases = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {error}") from None
    is_list = isinstance(cases, list) and cases and all(isinstance(case, dict) for case in cases)
    require(is_list, f'{path} must list at least one case, as in [{{"input": 5, "expected": 120}}]')
    require(len(cases) <= MOST_CASES, f"{path} lists more than {MOST_CASES:,} cases")
    named = []
    for number, case in enumerate(cases, start=1):
        require("input" in case, f'{path}: case {number} has no "input" to give to solve()')
        named.append(case | {"name": printable(str(case.get("name") or f"case {number}"))})
    name, count = Counter(case["name"] for case in named).most_common(1)[0]
    require(count == 1, f"{path}: {count} cases are named {name!r}")
    return named


def _is_held_out(case: dict[str, Any]) -> bool:
    mark = case.get("holdout", False)
    require(isinstance(mark, bool), f'"holdout" of {case["name"]} must be true or false')
    return bool(mark)


def _checked(execution: Execution) -> Execution:
    if execution.status is Status.OK and not isinstance(execution.answer, str):
        return replace(execution, status=Status.INVALID_OUTPUT, message="the answer is malformed")
    return execution


def _judgement(grade: Grade) -> _Judgement:
    if grade.status == "scorer_error":
        return _blame_scorer(missing_package(grade.message) + grade.message)
    return Status(grade.status), grade.score, grade.message


def _blame_scorer(cause: str) -> _Judgement:
    # One candidate is lost, but not the run: any program could otherwise end it with an odd output.
    log.warning(f"{SCORER} failed", cause=cause.splitlines()[-1])
    return Status.ERROR, None, f"the program ran, but the task's {SCORER} failed: {cause}"


def _result(name: str, run: Execution, judgement: _Judgement | None) -> CaseResult:
    if judgement is None:
        message = missing_package(run.message) + run.message
        return CaseResult(name, run.status, None, run.wall_seconds, message)
    status, score, message = judgement
    behaviour = hashlib.sha256(run.answer.encode(errors="replace")).hexdigest()
    return CaseResult(name, status, score, run.wall_seconds, message, behaviour)
