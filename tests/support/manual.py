"""Runs the examples of the manual, which are the code blocks that are tagged `run`."""

import os
import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]
EXAMPLE = re.compile(r"^```(sh|python) run\n(.*?)^```$", re.MULTILINE | re.DOTALL)
_INTERPRETERS = {"sh": ["bash", "-euo", "pipefail", "-c"], "python": [sys.executable, "-c"]}


def run_example(language, code, folder, env=None):
    """Return what it printed on both streams, once it has succeeded."""
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    result = subprocess.run(
        [*_INTERPRETERS[language], code],
        cwd=folder,
        env=os.environ | {"PATH": path} | (env or {}),
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=900,
    )
    printed = f"{result.stdout}\n{result.stderr}"
    assert result.returncode == 0, f"{code}\n{printed}"
    return printed
