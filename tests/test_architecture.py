"""The boundaries that docs/architecture.md draws, beyond the layers that import-linter holds."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
VENDORS_AND_GRAPHS = ("google", "openai", "networkx")


def imports_under(folder):
    for file in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.Import):
                yield from ((file.name, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from ((file.name, f"{node.module}.{alias.name}") for alias in node.names)


@pytest.mark.parametrize(
    ("folder", "forbidden"),
    [
        ("orchestrator", ("pickle", "marshal", "shelve", "runpy")),
        ("orchestrator/evolution", VENDORS_AND_GRAPHS),
    ],
)
def test_each_part_keeps_to_itself(folder, forbidden):
    imports = list(imports_under(folder))
    assert imports
    assert [(file, name) for file, name in imports if name.startswith(forbidden)] == []


def test_python_is_parsed_only_under_the_lock():
    files = (ROOT / "orchestrator").rglob("*.py")
    assert [file.name for file in files if "ast.parse(" in file.read_text()] == ["syntax.py"]


def loaded_after(code):
    script = f"import sys\n{code}\nprint(*sys.modules)"
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    return set(result.stdout.split())


def test_help_waits_for_no_heavy_library():
    loaded = loaded_after("import orchestrator.cli")
    assert not loaded & {"numpy", "pydantic", "structlog", "docker", "fastapi", "rich"}


def test_the_api_imports_no_module_that_only_linux_has():
    loaded = loaded_after("from orchestrator import *")
    assert not loaded & {"sandbox_image.confinement", "orchestrator.sandbox.backends.local"}
