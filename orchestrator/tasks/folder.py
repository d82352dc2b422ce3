"""A task from a user's folder, in any of three forms, recognised by its files."""

import math
import shutil
from contextlib import suppress
from pathlib import Path

from orchestrator.common.errors import InputError, require
from orchestrator.common.files import read_text
from orchestrator.tasks.base import Task
from orchestrator.tasks.foreign import openevolve, shinka
from orchestrator.tasks.foreign.form import ForeignForm
from orchestrator.tasks.foreign.task import load_foreign
from orchestrator.tasks.native import SCORER, load_native, native_settings
from orchestrator.tasks.settings import TaskSettings

_EXAMPLE = Path(__file__).parent / "circle_packing"
_FORMS = f"""A task folder holds one of:
  initial.py, {SCORER}, cases.json, instructions.md  (`antevolve init DIR` writes these)
  initial_program.py, evaluator.py                    (OpenEvolve)
  initial.py, evaluate.py                             (ShinkaEvolve)"""


def load_task(
    folder: Path,
    settings: TaskSettings | None = None,
    initial: str | None = None,
    outputs_until: float = -math.inf,
) -> Task:
    """Read a task; none of its code runs here. Logs what to know of another framework's task.

    Such a task need hold no initial program if `initial` is the source of one.
    """
    settings = settings or TaskSettings()
    if form := _foreign_form(folder, settings):
        return load_foreign(folder, form, settings, initial, outputs_until)
    return load_native(folder, outputs_until)


def suggested_settings(folder: Path, settings: TaskSettings | None = None) -> dict[str, object]:
    """Return the settings that the task's own files ask for. The user's flags override them."""
    form = _foreign_form(folder, settings or TaskSettings())
    return form.settings if form else native_settings(folder)


def had_digest(settings: TaskSettings, digest: str, began: float) -> bool:
    """Whether a run of the first release was of this task. It took our outputs for data."""
    for until in (began, math.inf):
        with suppress(InputError):
            if settings.task and load_task(settings.task, settings, "", until).digest == digest:
                return True
    return False


def write_example(folder: Path) -> list[Path]:
    """Copy the circle-packing task into `folder`, overwriting nothing. Returns the new files."""
    copies = {folder / path.name: path for path in sorted(_EXAMPLE.iterdir()) if path.is_file()}
    try:
        for copy in copies:
            require(not (copy.exists() or copy.is_symlink()), f"{copy} exists; nothing was written")
        folder.mkdir(parents=True, exist_ok=True)
        for copy, original in copies.items():
            shutil.copyfile(original, copy)
    except OSError as error:
        raise InputError(f"cannot write a task in {folder}: {error.strerror}") from None
    return list(copies)


def _foreign_form(folder: Path, settings: TaskSettings) -> ForeignForm | None:
    """None for a task in our own form."""
    try:
        names = {path.name for path in folder.iterdir()}
    except OSError as error:
        raise InputError(f"cannot read the task folder {folder}: {error.strerror}") from None
    evaluators = names.intersection(openevolve.EVALUATORS)
    has_initial = bool(names & {openevolve.INITIAL}) or {shinka.INITIAL, shinka.EVALUATOR} <= names
    own = names & {SCORER, "cases.json"}
    if len(own) == 2 or (own and not (evaluators and has_initial)):
        require(
            not settings.foreign_keys,
            f"{settings.foreign_keys}: only for OpenEvolve's and ShinkaEvolve's tasks",
        )
        return None  # Loading it names a file that is missing.
    require(evaluators, f"{folder} is not a task. {_FORMS}")
    is_shinka = (
        shinka.EVALUATOR in names
        and openevolve.INITIAL not in names
        and (shinka.INITIAL in names or "results_dir" in read_text(folder / shinka.EVALUATOR))
    )
    describe = shinka.describe_shinka if is_shinka else openevolve.describe_openevolve
    return describe(folder, settings.config_file)
