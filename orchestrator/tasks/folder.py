"""A task from a user's folder, in any of three forms, recognised by its files."""

import shutil
from pathlib import Path

from orchestrator.common.errors import InputError, require
from orchestrator.tasks.base import Task
from orchestrator.tasks.foreign import openevolve, shinka
from orchestrator.tasks.foreign.task import ForeignForm, load_foreign
from orchestrator.tasks.native import SCORER, load_native, native_settings

_EXAMPLE = Path(__file__).parent / "circle_packing"
_FORMS = f"""A task folder holds one of:
  initial.py, {SCORER}, cases.json, instructions.md  (`antevolve init DIR` writes these)
  initial_program.py, evaluator.py                    (OpenEvolve)
  initial.py, evaluate.py                             (ShinkaEvolve)"""


def load_task(folder: Path) -> Task:
    """Read a task; none of its code runs here. Logs what to know of another framework's task."""
    form = _foreign_form(folder)
    return load_foreign(folder, form) if form else load_native(folder)


def suggested_settings(folder: Path) -> dict[str, object]:
    """The settings that the task's own files ask for. The user's flags override them."""
    form = _foreign_form(folder)
    return form.settings if form else native_settings(folder)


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


def _foreign_form(folder: Path) -> ForeignForm | None:
    """None for a task in our own form."""
    try:
        names = {path.name for path in folder.iterdir()}
    except OSError as error:
        raise InputError(f"cannot read the task folder {folder}: {error.strerror}") from None
    if {SCORER, "cases.json"} <= names:
        return None
    if openevolve.INITIAL in names and names.intersection(openevolve.EVALUATORS):
        return openevolve.describe_openevolve(folder)
    if {shinka.INITIAL, shinka.EVALUATOR} <= names:
        return shinka.describe_shinka(folder)
    if names & {SCORER, "cases.json"}:
        return None  # Loading it names the file that is missing.
    for name in sorted(names):
        is_initial = Path(name).stem in ("initial", "initial_program")
        require(not is_initial or name.endswith(".py"), f"{folder / name} is not a Python program")
    raise InputError(f"{folder} is not a task. {_FORMS}")
