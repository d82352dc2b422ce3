"""Finds the source of a link-prediction program. A built-in is read as text, like any other."""

import difflib
import os
from importlib import resources

from orchestrator.common.errors import InputError
from orchestrator.common.files import read_text

BUILT_INS = ("adamic-adar", "node2vec", "sbm", "stacked", "ae-gemini", "ae-qwen", "default")


def load_program(name_or_path: str | os.PathLike[str]) -> str:
    """The source of a built-in method or of a file. A file named as a built-in is `./NAME`."""
    if name_or_path in BUILT_INS:
        return library_source(str(name_or_path).replace("-", "_"))
    path = os.fspath(name_or_path)
    if path == "-" or os.path.exists(path):
        return read_text(path)
    guesses = difflib.get_close_matches(path.lower(), BUILT_INS, n=1)
    hint = f"did you mean {guesses[0]!r}?" if guesses else f"built in: {', '.join(BUILT_INS)}"
    raise InputError(f"{path!r} is neither a file nor a built-in method; {hint}")


def library_source(module: str) -> str:
    """The text of a module of `sandbox_image.predictors`."""
    return (resources.files("sandbox_image") / "predictors" / f"{module}.py").read_text("utf-8")
