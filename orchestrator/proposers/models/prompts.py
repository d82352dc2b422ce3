"""What a model is told. The words are in `templates/`, and users can replace any of them."""

import random
import re
from collections.abc import Sequence
from importlib import metadata, resources
from pathlib import Path
from typing import Any, get_args

import jinja2
import jinja2.meta
from jinja2.sandbox import ImmutableSandboxedEnvironment

from orchestrator.common.errors import InputError, require
from orchestrator.common.files import read_text
from orchestrator.proposers.base import (
    Attempt,
    Failure,
    History,
    Operator,
    Parent,
    Rejection,
    Request,
)
from orchestrator.proposers.blocks import has_blocks
from orchestrator.sandbox import Limits, Status
from orchestrator.sandbox.limits import format_size
from orchestrator.tasks.base import CaseResult, Evaluation, Task

_LIBRARIES = ("numpy", "scipy", "scikit-learn", "networkx")
_PER_REQUEST = {"parents", "failure", "direction", "has_blocks", "history"}


class Prompts:
    def __init__(
        self, task: Task, limits: Limits, packages: Sequence[str] = (), folder: str | None = None
    ) -> None:
        """Tries every template, so that a mistake in one is an `InputError` before any spending."""
        sources = _read_templates(folder)
        self._jinja = ImmutableSandboxedEnvironment(
            loader=jinja2.DictLoader(sources),
            undefined=jinja2.StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        self._jinja.filters.update(
            fenced=_fenced, clip=clip, weakest_first=_weakest_first, size=format_size
        )
        self._jinja.globals.update(
            instructions=task.instructions.strip(),
            libraries=[*(f"{name} {metadata.version(name)}" for name in _LIBRARIES), *packages],
            limits=limits,
        )
        for name, source in sources.items():
            self._check_names(name, source)
        for request in _samples(task.initial_program):
            _, user = self.render(request, random.Random(0))
            require(user, f"the prompt template {request.operator}.j2 gives no text")

    def render(self, request: Request, chance: random.Random) -> tuple[str, str]:
        """The system text, which is the same all run long and so can be cached, and the user's."""
        values = {
            "parents": request.parents,
            "failure": request.failure,
            "history": request.history,
            "has_blocks": has_blocks(request.parents[0].source),
            "direction": "",
        }
        lines = self._fill("directions.j2", values).splitlines()
        directions = [line.strip() for line in lines if line.strip()]
        directions = directions or [""]
        values["direction"] = chance.choice(directions)
        if request.history:  # In turn, so that flows which ask at once are sent different ways.
            values["direction"] = directions[request.history.number % len(directions)]
        return self._fill("system.j2", values), self._fill(f"{request.operator}.j2", values)

    def _fill(self, name: str, values: dict[str, Any]) -> str:
        try:
            return self._jinja.get_template(name).render(values).strip()
        except Exception as error:  # A template can raise whatever an expression can.
            problem = f"{type(error).__name__}: {error}"
            raise InputError(f"the prompt template {name} failed: {problem}") from None

    def _check_names(self, name: str, source: str) -> None:
        """Refuse an unknown variable, even in a branch that no sample request takes."""
        try:
            used = jinja2.meta.find_undeclared_variables(self._jinja.parse(source))
        except jinja2.TemplateSyntaxError as error:
            where = f"the prompt template {name}, line {error.lineno}"
            raise InputError(f"{where}: {error.message}") from None
        unknown = used - _PER_REQUEST - ({"parent"} if name == "parent.j2" else set())
        known = ", ".join(sorted({*_PER_REQUEST, "instructions", "libraries", "limits"}))
        require(
            not unknown,
            f"the prompt template {name} uses {', '.join(sorted(unknown))}; there are only {known}",
        )


def clip(text: str, most: int) -> str:
    """Both ends of a long text: a traceback's point comes last."""
    if len(text) <= most:
        return text
    half = most // 2
    return (
        f"{text[:half]}\n[{len(text) - 2 * half} characters left out]\n{text[len(text) - half :]}"
    )


def _weakest_first(cases: Sequence[CaseResult], history: History | None) -> Sequence[CaseResult]:
    """Sort the cases by how far another program leads on them, and then by score."""
    if history is None:
        return cases

    def standing(case: CaseResult) -> tuple[float, float]:
        score = case.score or 0.0
        return score - history.best_scores.get(case.name, score), score

    return sorted(cases, key=standing)


def _fenced(text: str, language: str = "python") -> str:
    fence = "`" * max(3, 1 + max(map(len, re.findall("`+", text)), default=0))
    return f"{fence}{language}\n{text.rstrip()}\n{fence}"


def _read_templates(folder: str | None) -> dict[str, str]:
    built_in = (resources.files(__package__) / "templates").iterdir()
    sources = {file.name: file.read_text("utf-8") for file in built_in if file.name.endswith(".j2")}
    if folder:
        require(Path(folder).is_dir(), f"prompts must be a folder, and {folder} is none")
        names = ", ".join(sorted(sources))
        files = sorted(Path(folder).glob("[!.]*.j2"))
        require(files, f"{folder} holds no prompt template; their names are {names}")
        for file in files:
            require(file.name in sources, f"{file} replaces no template; their names are {names}")
            sources[file.name] = read_text(file)
    return sources


def _samples(source: str) -> list[Request]:
    """One request of each shape that a run can make."""
    case = CaseResult("case", Status.OK, 0.5, 1.0)
    parent = Parent(source, Evaluation(Status.OK, 0.5, "", (case,)))
    failures = [
        Failure("model", "reply", code, Rejection("error", "why")) for code in (source, None)
    ]
    attempts = (Attempt(0, 1, "idea", "accepted", 0.1, ""), Attempt(0, None, "", None, None, ""))
    return [
        Request(operator, (parent,) * (3 if operator == "crossover" else 1), 0, failure, history)
        for operator in get_args(Operator)
        for failure in (failures if operator == "repair" else [None])
        for history in (None, History(1, attempts, {case.name: 0.6}))
    ]
