"""Pins the release that is checked out: its stores, what it says of them, and its public surface.

    python -m tests.compatibility.make_stores tests/compatibility/COMMIT

The tests find the new folder by themselves. A release's folder is never made again or edited.
"""

import json
import re
import sys
import tempfile
from contextlib import chdir, contextmanager
from pathlib import Path

import orchestrator
from tests.compatibility import surface
from tests.compatibility.stores import ABLATE, BENCHMARK, RESUMED_TO, User, freeze, stand_in, thaw
from tests.support.model_server import MODELS, Say, fenced
from tests.support.runs import Command, program, write_config, write_ring
from tests.support.service import solver, write_task

NEIGHBOURS = """\
def predict(node_count, links, pairs):
    near = [set() for _ in range(node_count)]
    for u, v in links:
        near[u].add(v)
        near[v].add(u)
    return [len(near[u] & near[v]) for u, v in pairs]
"""
# The islands merge only after the run is resumed, so that both kinds of selection are pinned.
SEARCH = {"flows": 1, "seed": 7, "islands": 2, "island_programs": 7, "shortlist": 3}
SEARCH |= {"crossover_parents": 2, "wildcard_rate": 0.2, "sandbox": "local"}
SETTINGS = {
    "run": {
        "programs": 1,
        "max_cost": 5,
        "max_seconds": 600,
        "target_score": 2.5,
        "max_failures": 3,
        "seed": 1,
        "flows": 1,
        "selection": "random",
        "shortlist": 2,
        "wildcard_rate": 0.5,
        "crossover_rate": 0.25,
        "crossover_parents": 2,
        "islands": 2,
        "island_programs": 0,
        "repair": True,
        "early_exit": False,
        "distinct_shortlist": True,
        "preset": "paper",
        "initial": "neighbours.py",
        "data": "ring.txt",
        "validate": ["other.txt"],
        "protocol": "keep-ids",
        "hide": 0.2,
        "repeats": 1,
        "split_seed": 2,
        "llm": "openai",
        "model": [f"{MODELS['openai']}=1"],
        "base_url": "@MODEL@",
        "temperature": 1,
        "thinking": "low",
        "max_output_tokens": 900,
        "request_timeout": 60,
        "retries": 0,
        "requests_per_minute": 600,
        "price": [f"{MODELS['openai']}=1/2/0.5"],
        "prompts": "prompts",
    },
    "task": {"task": "task"},
    "limits": {
        "timeout": 120,
        "memory": "1G",
        "cpus": 1,
        "processes": 64,
        "open_files": 512,
        "output": 65536,
        "scratch": "32M",
    },
    "sandbox": {
        "sandbox": "local",
        "sandboxes": 1,
        "warm": 0,
        "packages": [],
    },
    "cluster": {
        "image": "an-image:1",
        "runtime": "runsc",
        "namespace": "sandboxes",
        "node_selector": {"pool": "sandboxes"},
        "tolerations": [{"key": "sandboxes", "tolerationSeconds": 5}],
        "cpu_request": 0.5,
    },
    "service": {
        "host": "127.0.0.1",
        "port": 0,
        "state": "another-state",
        "max_body": "64K",
        "max_queue": 2,
        "max_runs": 1,
        "max_total_cost": 10,
        "drain_seconds": 1,
        "datasets": {"ring": "ring.txt", "both": ["ring.txt", "other.txt"]},
        "tasks": {"large": "task"},
    },
    "benchmark": {
        "method": ["neighbours.py"],
        "data": ["ring.txt"],
        "protocol": "published",
        "hide": 0.2,
        "repeats": 1,
        "seed": 1,
        "out": "kept",
        "save_splits": "saved",
        "plots": "plots",
    },
}


def check_that_settings_are_complete():
    manual = Path(__file__).parents[2] / "docs" / "settings.md"
    documented = set(re.findall(r"^\| `([a-z_]+)` \|", manual.read_text(), re.MULTILINE))
    missing = documented - {key for group in SETTINGS.values() for key in group}
    assert not missing, f"add these to SETTINGS: {missing}"


def write_inputs(folder):
    write_ring(folder / "ring.txt")
    write_ring(folder / "other.txt", nodes=24)
    write_task(folder / "task")
    (folder / "initial.py").write_text(program(0))
    (folder / "neighbours.py").write_text(NEIGHBOURS)


def make_runs(user):
    def evolve(out, **settings):
        return "evolve", "--out", out, "--config", write_config(Path(f"{out}.toml"), settings)

    ring = SEARCH | {"data": ["ring.txt"], "repeats": 2}
    user.text(*evolve("finished", **ring, llm="offline", programs=5, validate=["other.txt"]))
    user.text(*evolve("own-task", **SEARCH, llm="offline", programs=4, task="task"))

    billing = {"cost": 0.25, "cached_tokens": 100, "thinking_tokens": 50}
    slow = program(3, "import time\ntime.sleep(1)\n")
    replies = (fenced(program(1)), "No code.", fenced("def predict(:"), fenced(program(2)))
    user.model.script(*(Say(reply, **billing) for reply in (*replies, fenced(slow))))
    paid = ring | user.model.settings("openai") | {"initial": "initial.py", "programs": 6}
    with Command(*evolve("interrupted", **paid), env=user.env) as command:
        command.until(lambda: user.model.calls and orchestrator.status("interrupted").proposed == 5)
    assert user.export("interrupted")[-1]["outcome"] is None


def make_service(user):
    """Killed with one run and one evaluation done, and one of each under way."""
    with user.service() as server:
        run = server.start_run(task="large", programs=3, flows=1)
        server.ending(run)
        submission = {"task": "large", "source": solver(2)}
        evaluation = (
            f"/v1/evaluations/{server.result(server.post('/v1/evaluations', submission))['id']}"
        )
        answers = {path: server.get(path).json for path in (run, f"{run}/best", evaluation)}
        slow = solver(3, seconds=2)
        unfinished = server.start_run(task="large", programs=1, flows=1, initial_source=slow)
        receipt = server.post("/v1/evaluations", {"task": "large", "source": slow}).json
        assert receipt["state"] != "finished"
    return {
        "answers": answers,
        "run": run,
        "evaluation": evaluation,
        "submission": submission,
        "unfinished_run": unfinished,
        "unfinished_evaluation": f"/v1/evaluations/{receipt['id']}",
    }


@contextmanager
def new_user():
    with tempfile.TemporaryDirectory() as folder, chdir(folder), stand_in() as server:
        yield User(Path(folder).resolve(), server)


def write_json(path, value):
    path.parent.mkdir(exist_ok=True)
    path.write_text(_in_lines(value, depth=2) + "\n")


def _in_lines(value, depth):
    """JSON with a line for each record, which is small and can still be searched."""
    if depth and isinstance(value, dict):
        lines = (f"{json.dumps(key)}: {_in_lines(it, depth - 1)}" for key, it in value.items())
        return "{\n" + ",\n".join(lines) + "\n}"
    if depth and isinstance(value, list):
        return "[\n" + ",\n".join(map(json.dumps, value)) + "\n]"
    return json.dumps(value)


def pin(release):
    check_that_settings_are_complete()
    release.mkdir()
    with new_user() as user:
        write_inputs(user.folder)
        make_runs(user)
        answers = {run: user.views(run) for run in RESUMED_TO}
        answers["service"] = make_service(user)
        answers["ablation"] = user.json(*ABLATE)
        answers["benchmark"] = {
            "json": user.json(*BENCHMARK, "--save-splits", "splits", "--json"),
            "csv": user.csv(*BENCHMARK, "--csv"),
        }
        freeze(user.folder, release / "stores", user.model)
    with new_user() as user:
        thaw(release / "stores", user.folder, user.model)
        answers["resumed"] = {run: user.resume(run) for run in RESUMED_TO}
    for name, value in answers.items():
        write_json(release / "answers" / f"{name}.json", value)
    write_json(release / "settings.json", SETTINGS)

    with new_user() as user:
        write_inputs(user.folder)
        fields = {it: surface.json_fields(user, it)[it] for it in surface.JSON_COMMANDS}
        described = {"commands": surface.commands(), "json": fields, **surface.service(user)}
    described["python"] = dict(sorted(surface.python_names(surface.public_names()).items()))
    write_json(release / "surface.json", described)


if __name__ == "__main__":
    pin(Path(sys.argv[1]).absolute())
