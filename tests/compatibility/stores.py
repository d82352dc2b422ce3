"""Keeps a folder of stores as plain text, brings it back elsewhere, and reads it as a user would.

The release is recorded and later code is tested through the same functions.
"""

import csv
import io
import json
import math
import os
import sqlite3
import subprocess
import sys
from contextlib import closing, contextmanager
from pathlib import Path

from tests.support.model_server import ModelServer, Say, fenced
from tests.support.runs import PATIENCE, program
from tests.support.service import TOKEN, Server

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/surface.json"))
RESUMED_TO = {"finished": 12, "interrupted": 10, "own-task": 8}
ABLATE = (
    *("ablate", "--out", "ablation", "--task", "task", "--llm", "offline", "--seeds", 2),
    *("--programs", 2, "--flows", 1, "--sandbox", "local", "--json"),
)
BENCHMARK = (
    *("benchmark", "--method", "neighbours.py", "--method", "initial.py", "--data", "ring.txt"),
    *("--repeats", 2, "--seed", 3, "--out", "benchmark", "--sandbox", "local"),
)
# A store holds absolute paths and its model's address, which differ wherever it is opened.
_FOLDER, _MODEL = "@FOLDER@", "@MODEL@"
# No formatter may take a stored program for source, as that would change its digest.
_ADDED_SUFFIXES = {".db": ".sql", ".py": ".kept"}
_PRAGMAS = ("application_id", "user_version", "journal_mode")


def freeze(folder, target, model):
    """Each database becomes a dump. What a process leaves beside it, and pictures, are left out."""
    for path in sorted(folder.rglob("*")):
        if path.is_dir() or path.name.endswith(("-wal", "-shm", ".lock", ".png")):
            continue
        is_database = path.suffix == ".db"
        text = _dump(path) if is_database else path.read_text()
        kept = target / f"{path.relative_to(folder)}{_ADDED_SUFFIXES.get(path.suffix, '')}"
        kept.parent.mkdir(parents=True, exist_ok=True)
        kept.write_text(text.replace(str(folder), _FOLDER).replace(model.url("openai"), _MODEL))


def thaw(source, folder, model):
    for kept in (path for path in source.rglob("*") if path.is_file()):
        text = kept.read_text().replace(_FOLDER, str(folder)).replace(_MODEL, model.url("openai"))
        path = folder / kept.relative_to(source)
        path = path.with_name(path.name.removesuffix(".kept"))
        path.parent.mkdir(parents=True, exist_ok=True)
        if path.suffix == ".sql":
            with closing(sqlite3.connect(path.with_suffix(""))) as database:
                database.executescript(text)
        else:
            path.write_text(text)


def _dump(path):
    with closing(sqlite3.connect(path)) as database:
        values = {name: database.execute(f"PRAGMA {name}").fetchone()[0] for name in _PRAGMAS}
        pragmas = [f"PRAGMA {name} = {value};" for name, value in values.items()]
        return "\n".join([*pragmas, *database.iterdump(), ""])


@contextmanager
def stand_in():
    """A model whose replies do not depend on the prompts, which any release may reword."""
    with ModelServer() as model:
        model.otherwise = lambda call: Say(fenced(program(100 + call.number)), cost=0.125)
        yield model


class User:
    """Gives commands in `folder`, with the keys of the stand-in `model` and no others."""

    def __init__(self, folder, model):
        self.folder, self.model = folder, model
        providers = ("GEMINI_", "GOOGLE_", "OPENAI_")
        inherited = {key: it for key, it in os.environ.items() if not key.startswith(providers)}
        self.env = inherited | model.env

    def text(self, *arguments):
        result = subprocess.run(
            [sys.executable, "-m", "orchestrator", *map(str, arguments)],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            cwd=self.folder,
            env=self.env,
            timeout=PATIENCE,
        )
        assert result.returncode == 0, result.stderr.decode()
        return result.stdout.decode()

    def json(self, *arguments):
        return json.loads(self.text(*arguments))

    def csv(self, *arguments):
        return list(csv.DictReader(io.StringIO(self.text(*arguments), newline="")))

    def export(self, run):
        return [json.loads(line) for line in self.text("export", run).splitlines()]

    def views(self, run):
        """All that the commands say about a run."""
        table = self.csv("export", run, "--format", "csv")
        return {
            "status": self.json("status", run, "--json"),
            "best": self.json("best", run, "--json"),
            "source": self.text("best", run),
            "show": self.json("show", run, 1, "--json"),
            "export": self.export(run),
            # A cell of JSON may gain fields too.
            "csv": [row | {"cases": json.loads(row["cases"])} for row in table],
        }

    def resume(self, run):
        """Its counts afterwards, and how each candidate was chosen."""
        status = self.json("resume", run, "--programs", RESUMED_TO[run], "--json")
        chosen = ("id", "operator", "parents", "island", "repairs", "outcome")
        return {
            "status": {key: status[key] for key in ("state", "accepted", "proposed", "cost_usd")},
            "lineages": [{key: row[key] for key in chosen} for row in self.export(run)],
        }

    @contextmanager
    def service(self, **settings):
        settings = {"state": "state", "tasks": {"large": "task"}, "llm": "offline"} | settings
        with Server(self.folder, token=TOKEN, env=self.model.env, **settings) as server:
            yield server
        for name in ("log", "service.toml"):
            (self.folder / name).unlink()


def differences(released, now, place=""):
    """Where `now` lacks a released field or has another value. It may have further fields."""
    if isinstance(released, dict) and isinstance(now, dict):
        missing = [f"{place}.{key} is gone" for key in released if key not in now]
        pairs = [(f"{place}.{key}", it, now[key]) for key, it in released.items() if key in now]
    elif isinstance(released, list) and isinstance(now, list) and len(released) == len(now):
        missing, pairs = [], [(f"{place}[{at}]", it, now[at]) for at, it in enumerate(released)]
    else:
        return [] if _same(released, now) else [f"{place} was {released!r:.200}, is {now!r:.200}"]
    return missing + [line for at, old, new in pairs for line in differences(old, new, at)]


def _same(released, now):
    # SQLite's dump, and sums in another order, may move the last digit.
    if isinstance(released, float) and isinstance(now, float):
        return math.isclose(released, now, rel_tol=1e-14)
    return released == now
