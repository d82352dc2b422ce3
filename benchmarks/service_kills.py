"""A service under mixed load is killed with SIGKILL at random moments.

It must lose no answered request and no recorded cost, and leave no container.

python -m benchmarks.service_kills [KILLS] [--sandbox docker] [--folder DIR]

With --folder, a later call goes on with the same state and checks all that was answered before.
"""

import argparse
import json
import math
import multiprocessing
import os
import random
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from http.client import HTTPException
from pathlib import Path
from types import SimpleNamespace

import psutil

from orchestrator.cli import app
from orchestrator.evolution.reader import RunReader
from orchestrator.sandbox.backends.docker import engine as docker_engine
from tests.support.model_server import ModelServer, Say, fenced
from tests.support.sandboxes import OWNER, eventually
from tests.support.service import TOKEN, Server, solver, write_task

COST = 0.01
COST_METRIC = 'antevolve_llm_cost_usd_total{model="qwen/qwen3-coder"}'
LASTING = tuple(f"antevolve_{name}" for name in ("candidates", "llm_cost", "evaluations", "client"))

FORKS = multiprocessing.get_context("forkserver")
FORKS.set_forkserver_preload(
    [
        "orchestrator.cli",
        "orchestrator.service.http.server",
        "openai.resources",
        "genai_prices.data",
    ]
)


class ForkedServer(Server):
    """Starts with its modules imported, so that an early kill meets recovery and not an import."""

    def spawn(self, arguments, env, log):
        process = FORKS.Process(target=command, args=(arguments, env, self.folder, log.name))
        process.start()
        signals = {"kill": process.kill, "terminate": process.terminate, "wait": process.join}
        return SimpleNamespace(pid=process.pid, poll=lambda: process.exitcode, **signals)


def command(arguments, env, folder, log):
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(env)
    os.dup2(os.open(log, os.O_WRONLY | os.O_APPEND), 2)
    app(arguments)


def reply(_call):
    """Most hold no code: they cost as much, and are stored sooner."""
    text = fenced(solver(random.random())) if random.random() < 0.1 else "No idea."
    return Say(text, cost=COST, seconds=random.uniform(0, 0.5))


class Trial:
    """Keeps what the service has answered, and holds it to that."""

    def __init__(self, service, journal):
        self.service, self.chance, self.faults = service, random.Random(), []
        self.startup_seconds = 1.0
        known = json.loads(journal.read_text()) if journal.exists() else {}
        self.scores = known.get("scores", {})
        self.runs = known.get("runs", {})
        """By path: what was last asked of it, whether that was answered, and its cost."""
        self.totals, self.counts = known.get("totals", {}), Counter(known.get("counts", {}))
        self.tokens = known.get("tokens") or {
            name: service.client(name).token for name in ("alice", "bob", "carol")
        }

    def to_json(self):
        return {key: vars(self)[key] for key in ("scores", "runs", "totals", "counts", "tokens")}

    def require(self, holds, fault):
        if not holds:
            self.faults.append(fault)

    def ask(self, client, method, path, body=None):
        bearer = f"Bearer {self.tokens[client]}"
        answer = self.service.request(method, path, body, Authorization=bearer)
        self.require(answer.code < 500, f"{method} {path} gave {answer.code}: {answer.text}")
        return answer

    def execute(self):
        number = self.chance.randrange(10**9)
        result = self.ask("alice", "POST", "/v1/executions", {"source": f"print({number})"}).json
        self.require(result.get("stdout") == f"{number}\n", f"an execution gave {result}")
        self.counts["executions"] += 1

    def evaluate(self):
        score = self.chance.randrange(10**9)
        answer = self.ask("bob", "POST", "/v1/evaluations", {"source": solver(score)})
        if answer.code == 202:
            self.scores[answer.headers["Location"]] = score

    def steer_runs(self):
        alive = [run for run, it in self.runs.items() if it["asked"] != "delete"]
        if len(alive) < 2:
            answer = self.ask("carol", "POST", "/v1/runs", {"programs": 10**6})
            if answer.code == 201:
                self.runs[answer.headers["Location"]] = {"asked": "start", "done": True, "cost": 0}
            return
        known = self.runs[run := self.chance.choice(alive)]
        known["cost"] = max(known["cost"], self.ask("carol", "GET", run).json["cost_usd"])
        if self.chance.random() < 0.25:
            is_stopped = (known["asked"], known["done"]) == ("stop", True)
            action = self.chance.choice(("resume", "delete")) if is_stopped else "stop"
            known.update(asked=action, done=False)
            request = ("DELETE", run) if action == "delete" else ("POST", f"{run}/{action}")
            known["done"] = self.ask("carol", *request).code < 300
            self.counts[action] += known["done"]

    def scrape(self):
        for series, total in self.service.metrics().items():
            if series.startswith(LASTING) and "_total" in series:
                self.require(total >= self.totals.get(series, 0) - 1e-9, f"{series} fell")
                self.totals[series] = total

    def repeat(self, step):
        with suppress(OSError, HTTPException):  # The service is dead.
            while True:
                step()
                time.sleep(self.chance.uniform(0, 0.4))

    def note_stored_costs(self):
        """Read the stores of the dead service, which may hold more than it had told anyone."""
        for folder in (self.service.folder / "antevolve-state" / "runs").glob("*"):
            if not folder.suffix and RunReader.exists(folder):
                unanswered = {"asked": "start", "done": False, "cost": 0}
                known = self.runs.setdefault(f"/v1/runs/{folder.name}", unanswered)
                with RunReader(folder) as reader:
                    cost = reader.summary().cost_usd
                self.require(cost >= known["cost"] - 1e-9, f"{folder.name} lost cost")
                known["cost"] = cost
                if known["asked"] == "delete" and not known["done"]:
                    known["asked"] = "stop"

    def check_answers(self):
        self.scrape()
        spent = sum(run["cost"] for run in self.runs.values())
        self.require(self.totals.get(COST_METRIC, 0) >= spent - 1e-9, "the total lost cost")
        states = {f"/v1/runs/{it['id']}": it["state"] for it in self.service.get("/v1/runs").json}
        for run, known in self.runs.items():
            due = {"stop": "stopped", "delete": None}.get(known["asked"], "running")
            is_right = states.get(run) == due or not known["done"]
            self.require(is_right, f"{run} is {states.get(run)} after {known['asked']}")

    def check_the_end(self):
        """With all at rest, each evaluation has its score, and the total is the sum of the runs."""
        for run, known in self.runs.items():
            if known["asked"] != "delete":
                cost = self.service.post(f"{run}/stop").json["cost_usd"]
                known.update(asked="stop", done=True, cost=cost)
        for path, score in self.scores.items():
            result = self.service.wait_for(path, lambda it: it.get("state") in ("finished", None))
            self.require(result.get("score") == score, f"{path} gave {result}")
        self.scrape()
        spent, total = sum(it["cost"] for it in self.runs.values()), self.totals.get(COST_METRIC, 0)
        self.require(math.isclose(total, spent), f"the total is {total}, not {spent}")

    def kill_once(self):
        """Returns the processes that the service had started."""
        with ThreadPoolExecutor() as threads:
            loads = []
            if self.chance.random() < 0.2:
                self.service.launch()
                time.sleep(self.chance.uniform(0, 1) * self.startup_seconds)
                self.counts["kills while starting"] += 1
            else:
                began = time.monotonic()
                self.service.start()
                self.startup_seconds = time.monotonic() - began
                self.check_answers()
                steps = (self.execute, self.evaluate, self.steer_runs, self.scrape)
                loads = [threads.submit(self.repeat, step) for step in steps]
                # On a busy machine, a life of fixed length would end before any work does.
                event = self.chance.choice(("executed", "judged", "evaluated"))
                eventually(lambda: self.service.logged(event), 15)
                time.sleep(self.chance.uniform(0, 3))
            children = psutil.Process(self.service.process.pid).children(recursive=True)
            self.require(self.service.process.poll() is None, "the service died by itself")
            self.service.kill()
        for load in loads:
            load.result()
        self.counts.update({"kills": 1, "processes at a kill": len(children)})
        self.counts["evaluations ended under load"] += len(self.service.logged("evaluated"))
        self.note_stored_costs()
        return children


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def containers_of(pids):
    with docker_engine.connect() as api:
        listed = api.containers(all=True, filters={"label": OWNER})
    return [it["Id"] for it in listed if int(it["Labels"][OWNER].rpartition("-")[2]) in pids]


def survive(kills, folder, sandbox):
    task = folder / "task" if (folder / "task").exists() else write_task(folder / "task")
    with ModelServer() as model:
        model.otherwise = reply
        settings = model.settings("openai") | {"sandbox": sandbox, "sandboxes": 3, "flows": 2}
        settings |= {"task": task, "clients": "clients.toml", "max_queue": 10, "max_runs": 9}
        settings |= {"max_failures": 10**6}
        service = ForkedServer(folder, token=TOKEN, env=model.env, **settings)
        trial, pids, children = Trial(service, folder / "journal.json"), set(), []
        with service:
            trial.check_answers()
        try:
            for _ in range(kills):
                pids.add(service.process.pid)
                children += trial.kill_once()
            pids.add(service.process.pid)
            trial.require(
                eventually(lambda: not any(map(is_alive, children))), "processes are left"
            )
            service.start()
            trial.check_answers()
            trial.check_the_end()
            if sandbox == "docker":
                trial.require(eventually(lambda: not containers_of(pids)), "containers are left")
        finally:
            service.process.terminate()
            service.process.wait()
    trial.counts["faults"] += len(trial.faults)
    (folder / "journal.json").write_text(json.dumps(trial.to_json()))
    print(*(f"{name}: {count}" for name, count in sorted(trial.counts.items())), sep=", ")
    cost = trial.totals.get(COST_METRIC, 0)
    print(f"{len(trial.scores)} evaluations, {len(trial.runs)} runs, ${cost:.2f} recorded")
    print(*trial.faults, sep="\n")
    return trial.faults


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kills", type=int, nargs="?", default=100)
    parser.add_argument("--sandbox", choices=("local", "docker"), default="local")
    parser.add_argument("--folder", type=Path)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        (folder := (arguments.folder or Path(scratch)).absolute()).mkdir(exist_ok=True)
        sys.exit(bool(survive(arguments.kills, folder, arguments.sandbox)))
