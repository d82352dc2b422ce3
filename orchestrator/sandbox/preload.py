"""Chooses the libraries that a container imports before it is given a program."""

import pkgutil
import re

from orchestrator.sandbox.limits import MIB, Limits
from sandbox_image import predictors

_NUMPY = ("numpy.random",)
_SCIKIT_LEARN = ("ensemble", "linear_model", "neural_network", "pipeline", "preprocessing")
_EVERYTHING = (
    *_NUMPY,
    "scipy.sparse.csgraph",
    "networkx",
    *(f"sklearn.{name}" for name in _SCIKIT_LEARN),
    *(found.name for found in pkgutil.iter_modules(predictors.__path__, f"{predictors.__name__}.")),
)
# What a source says, the least memory that leaves it room, and the modules. The first match wins.
_RULES = (
    (re.compile(r"\b(scipy|networkx|sklearn|sandbox_image\.predictors)\b"), 512 * MIB, _EVERYTHING),
    (re.compile(r"\b(from|import) sklearn\b"), 256 * MIB, _EVERYTHING),
    (re.compile(r"\b(numpy|scipy|pandas|matplotlib)\b"), 256 * MIB, _NUMPY),
)


def modules_for(source: str | bytes, limits: Limits) -> tuple[str, ...]:
    """Guess from its words what `source` will import. A wrong guess costs only time and memory."""
    text = source if isinstance(source, str) else source.decode(errors="replace")
    for words, least_memory, modules in _RULES:
        if limits.memory_bytes >= least_memory and words.search(text):
            return modules
    return ()
