"""A service under mixed load is killed with SIGKILL at random moments.

It must lose no answered request and no recorded cost, and leave no container. Each kill must meet
an execution, an evaluation and a run with recorded cost. After every tenth, the service is killed
once more while it starts.

python benchmarks/service_kills.py [KILLS] [--sandbox docker] [--folder DIR]

With --folder, a later call goes on with the same state and checks all that was answered before.
"""

import argparse
import json
import math
import multiprocessing
import os
import random
import signal
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from http.client import HTTPException
from pathlib import Path
from types import SimpleNamespace

import psutil

from orchestrator.cli import app
from orchestrator.common.sqlite import connect
from orchestrator.evolution.reader import RunReader
from orchestrator.sandbox.backends.docker import engine as docker_engine
from orchestrator.service.jobs.store import DATABASE, RUNS
from tests.support.model_server import ModelServer, Say, fenced
from tests.support.sandboxes import OWNER, eventually
from tests.support.service import PATIENCE, TOKEN, Server, solver, write_task

COST = 0.01
COST_METRIC = 'antevolve_llm_cost_usd_total{model="qwen/qwen3-coder"}'
EXECUTING = 'antevolve_client_load{client="alice",state="running"}'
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
        self.state = service.folder / "antevolve-state"
        self.startup_seconds, self.is_doomed, self.killed = 1.0, False, set()
        self.steady_run = None
        """No client stops this one, so that every kill meets a run."""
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

    def bearer(self, client):
        return f"Bearer {self.tokens[client]}"

    def ask(self, client, method, path, body=None):
        answer = self.service.request(method, path, body, Authorization=self.bearer(client))
        self.require(answer.code < 500, f"{method} {path} gave {answer.code}: {answer.text}")
        return answer

    def execute(self):
        number, seconds = self.chance.randrange(10**9), self.chance.uniform(0, 0.2)
        source = f"import time; time.sleep({seconds}); print({number})"
        result = self.ask("alice", "POST", "/v1/executions", {"source": source}).json
        self.require(result.get("stdout") == f"{number}\n", f"an execution gave {result}")
        self.counts["executions answered"] += 1

    def evaluate(self, seconds=0):
        score = self.chance.randrange(10**9)
        answer = self.ask("bob", "POST", "/v1/evaluations", {"source": solver(score, seconds)})
        if answer.code == 202:
            self.scores[answer.headers["Location"]] = score

    def start_run(self):
        answer = self.ask("carol", "POST", "/v1/runs", {"programs": 10**6})
        if answer.code == 201:
            self.runs[answer.headers["Location"]] = {"asked": "start", "done": True, "cost": 0}
        return answer.headers["Location"]

    def read_cost(self, run):
        known = self.runs[run]
        known["cost"] = max(known["cost"], self.ask("carol", "GET", run).json["cost_usd"])
        return known["cost"]

    def steer_runs(self):
        others = self.runs.keys() - {self.steady_run}
        if not (alive := [run for run in others if self.runs[run]["asked"] != "delete"]):
            self.start_run()
            return
        known = self.runs[run := self.chance.choice(alive)]
        self.read_cost(run)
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
        self.require(self.is_doomed, f"a live service broke the connection of {step.__name__}")

    def stored_runs(self):
        summaries = {}
        for folder in (self.state / RUNS).glob("*"):
            if not folder.suffix and RunReader.exists(folder):
                with RunReader(folder) as reader:
                    summaries[f"/v1/runs/{folder.name}"] = reader.summary()
        return summaries

    def note_stored_costs(self):
        """Read the stores of the dead service, which may hold more than it had told anyone."""
        for run, summary in self.stored_runs().items():
            known = self.runs.setdefault(run, {"asked": "start", "done": False, "cost": 0})
            self.require(summary.cost_usd >= known["cost"] - 1e-9, f"{run} lost cost")
            known["cost"] = summary.cost_usd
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

    def kill_under_load(self, evaluations):
        """Start the service, and kill it once it has finished this many evaluations."""
        began, self.is_doomed = time.monotonic(), False
        self.service.start()
        self.startup_seconds = time.monotonic() - began
        self.check_answers()
        sleeper, bearer = {"source": "import time; time.sleep(600)"}, self.bearer("alice")
        held = self.service.send("POST", "/v1/executions", sleeper, Authorization=bearer)
        with closing(held), ThreadPoolExecutor() as threads:
            steps = (self.execute, self.execute, self.evaluate, self.steer_runs, self.scrape)
            loads = [threads.submit(self.repeat, step) for step in steps]
            try:
                self.await_load(evaluations)
                executions = self.service.metrics()[EXECUTING]
                self.evaluate(seconds=0.5)  # If this is refused, the queue is full.
                time.sleep(self.chance.uniform(0, 0.3))
            finally:
                sandboxes = self.kill()
        for load in loads:
            load.result()
        self.note_stored_costs()
        self.counts["kills under load"] += 1
        self.counts["evaluations ended under load"] += len(self.service.logged("evaluated"))
        met = {"executions": int(executions), "sandboxes": sandboxes, **self.unfinished_work()}
        for kind, count in met.items():
            self.require(count, f"a kill met no {kind}")
            self.counts[f"{kind} at a kill"] += count

    def await_load(self, evaluations):
        """Wait until this process has done work of each kind, however busy the machine is."""
        cost = self.runs[self.steady_run]["cost"]
        logged = self.service.logged
        assert eventually(lambda: logged("executed"), PATIENCE), "no execution ends"
        assert eventually(lambda: len(logged("evaluated")) >= evaluations, PATIENCE), "too few end"
        assert eventually(lambda: self.read_cost(self.steady_run) > cost, PATIENCE), "no spending"

    def kill_while_starting(self):
        self.service.launch()
        time.sleep(self.chance.uniform(0, self.startup_seconds))
        self.kill()
        self.note_stored_costs()
        self.counts["kills while starting"] += 1

    def kill(self):
        """Returns how many containers the service had on Docker, or else how many processes."""
        process, self.is_doomed = self.service.process, True
        assert process.poll() is None, "the service died by itself"
        os.kill(process.pid, signal.SIGSTOP)  # So that it starts nothing while we take stock.
        try:
            children = psutil.Process(process.pid).children(recursive=True)
            is_docker = self.service.settings["sandbox"] == "docker"
            sandboxes = containers_of({process.pid}) if is_docker else children
        finally:
            self.service.kill()
        self.killed.add(process.pid)
        self.require(eventually(lambda: not any(map(is_alive, children))), "processes are left")
        return len(sandboxes)

    def unfinished_work(self):
        with closing(connect(self.state / DATABASE, read_only=True)) as store:
            query = "SELECT count(*) FROM evaluations WHERE result IS NULL"
            (evaluations,) = store.execute(query).fetchone()
        runs = [it for it in self.stored_runs().values() if it.state == "interrupted"]
        return {"evaluations": evaluations, "paid runs": sum(it.cost_usd > 0 for it in runs)}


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
        settings = model.settings("openai") | {"sandbox": sandbox, "sandboxes": 6, "flows": 2}
        settings |= {"task": task, "clients": "clients.toml", "max_queue": 2, "max_runs": 9}
        settings |= {"max_failures": 10**6}
        service = ForkedServer(folder, token=TOKEN, env=model.env, **settings)
        trial = Trial(service, folder / "journal.json")
        try:
            service.start()
            trial.check_answers()
            trial.steady_run = trial.start_run()
            trial.kill()
            for number in range(kills):
                # The linter takes seconds to start, so only some lives wait for evaluations.
                trial.kill_under_load(evaluations=0 if number % 4 else 8)
                if number % 10 == 0:
                    trial.kill_while_starting()
            service.start()
            trial.check_answers()
            trial.check_the_end()
            if sandbox == "docker":  # One that was made but not started goes at the next start.
                are_gone = eventually(lambda: not containers_of(trial.killed))
                trial.require(are_gone, "containers are left")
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
