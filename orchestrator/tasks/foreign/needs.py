"""Names what a failed evaluation lacked, and how to add it."""

import codecs
import re
import shlex
import sys
from collections.abc import Iterable, Mapping

from orchestrator.tasks.contents import imports
from orchestrator.tasks.missing_packages import distribution_of, missing_module, missing_package

_AT_HAND = {"numpy", "scipy", "scikit-learn", "sklearn", "networkx", "openevolve", "shinka"}
_REQUIREMENT = re.compile(r"([A-Za-z0-9][\w.-]*+)([\w\[\],.*<>=!~-]*+)(?:[#;\\].*)?")
_VARIABLE = re.compile(r"KeyError: '[A-Z][A-Z0-9_]+'|(?i:environment variable|env var)")


class Needs:
    """What the task's own files say that it needs."""

    def __init__(self, files: Mapping[str, bytes], scripts: Iterable[str]) -> None:
        own = {part.removesuffix(".py") for name in files for part in name.split("/")}
        imported = {module for script in scripts for module in imports(script)}
        self._modules = imported - own - _AT_HAND - sys.stdlib_module_names
        listed = _requirements(files.get("requirements.txt", b""))
        self.requirements = {name: line for name, line in listed.items() if name not in _AT_HAND}

    @property
    def flags(self) -> str:
        """The flags that add all of `requirements.txt`, or else all that the scripts import."""
        packages = self.requirements.values() or sorted(map(distribution_of, self._modules))
        return " ".join(f"--package {shlex.quote(package)}" for package in packages)

    def advice(self, output: str) -> str:
        """Return lines on how to mend what `output` complains of, or nothing."""
        advice, module = missing_package(output), missing_module(output) or ""
        is_needed = module in self._modules or distribution_of(module).lower() in self.requirements
        if is_needed and len(self.requirements or self._modules) > 1:
            origin = "requirements.txt lists" if self.requirements else "the task imports"
            advice += f"To add all that {origin}: {self.flags}\n"
        if _VARIABLE.search(output):
            advice += "Give the evaluator an environment variable with --task-env NAME=VALUE.\n"
        return advice


def _requirements(content: bytes) -> dict[str, str]:
    """By name, and without options, addresses, markers or comments."""
    is_wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))  # From PowerShell.
    lines = content.decode("utf-16" if is_wide else "utf-8-sig", errors="replace").splitlines()
    matches = (_REQUIREMENT.fullmatch("".join(line.split())) for line in lines)
    return {found[1].lower(): found[1] + found[2] for found in matches if found}
