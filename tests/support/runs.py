"""Small, cheap evolution runs: one tiny network, and programs that import nothing."""

import json
import os
import subprocess
import sys
import tempfile

import psutil

from orchestrator.evolution.reader import RunReader
from tests.support.model_server import Say, fenced
from tests.support.sandboxes import eventually

PATIENCE = 300
"""Seconds to wait for what should take one or two, on a machine that may be busy."""


def program(number, prelude=""):
    """Ranks the pairs in an order of its own, which has nothing to do with the links."""
    return (
        f"{prelude}def predict(node_count, links, pairs):\n"
        f"    return [hash((int(u), int(v), {number})) % 1009 for u, v in pairs]\n"
    )


def new_program(call, **billing):
    """For `ModelServer.otherwise`."""
    return Say(fenced(program(call.number + 1)), **billing)


def write_ring(path, nodes=30):
    """Each node is linked to its next three, so common neighbours predict links well."""
    links = (f"{u} {(u + step) % nodes}\n" for u in range(nodes) for step in (1, 2, 3))
    path.write_text("".join(links))
    return str(path)


def small_settings(folder):
    """The settings of a run whose inputs are written to `folder`."""
    (initial := folder / "initial.py").write_text(program(0))
    return {
        "data": [write_ring(folder / "ring.txt")],
        "initial": str(initial),
        "sandbox": "local",
        "holdout_splits": 0,
        "race": False,
    }


def write_config(path, settings):
    path.write_text("".join(f"{key} = {json.dumps(value)}\n" for key, value in settings.items()))
    return path


def stored(folder):
    """Every candidate with its details, at one moment; none before the store exists."""
    if not RunReader.exists(folder):
        return []
    with RunReader(folder) as reader, reader.snapshot():
        return [(each, reader.details(each.id)) for each in reader.candidates()]


class Command:
    """`antevolve` in the background. It is killed at the end of its `with` block."""

    def __init__(self, *arguments, env):
        self._output = tempfile.TemporaryFile()  # noqa: SIM115 (closed by __exit__)
        self.process = psutil.Popen(
            [sys.executable, "-m", "orchestrator", *map(str, arguments)],
            stdin=subprocess.DEVNULL,
            stdout=self._output,
            stderr=self._output,
            env=os.environ | env,
        )

    @property
    def output(self):
        return os.pread(self._output.fileno(), 2**24, 0).decode()

    def until(self, condition):
        eventually(lambda: condition() or self.process.poll() is not None, PATIENCE)
        assert condition(), self.output

    def exit_code(self):
        return self.process.wait(PATIENCE)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if self.process.poll() is None:
            self.process.kill()
            self.process.wait()
        self._output.close()
