"""A real `antevolve serve` on loopback, a client for it, and a task that is cheap to score."""

import json
import os
import signal
import subprocess
import sys
from contextlib import closing
from dataclasses import dataclass
from http.client import HTTPConnection, HTTPMessage

from prometheus_client.parser import text_string_to_metric_families

from orchestrator.service.clients import add_client
from tests.support.sandboxes import eventually

TOKEN = "a-token-for-tests"
PATIENCE = 180
_PROVIDERS = ("GEMINI_", "GOOGLE_", "OPENAI_")


def solver(score, seconds=0):
    """A program that gets this score on the task of `write_task`."""
    return f"import time\n\ndef solve(problem):\n    time.sleep({seconds})\n    return {score}\n"


def write_task(folder):
    folder.mkdir()
    (folder / "initial.py").write_text("def solve(problem):\n    return 1.5 * 2.5 + 0.25\n")
    (folder / "scorer.py").write_text("def score(output, case):\n    return float(output)\n")
    (folder / "cases.json").write_text('[{"name": "only", "input": 0}]')
    (folder / "instructions.md").write_text("Return a large number.")
    return folder


def samples(exposition):
    """Values by series, each written as in PromQL: `name{label="value"}`."""
    values = {}
    for family in text_string_to_metric_families(exposition):
        for sample in family.samples:
            labels = ",".join(f'{key}="{value}"' for key, value in sorted(sample.labels.items()))
            values[f"{sample.name}{{{labels}}}" if labels else sample.name] = sample.value
    return values


@dataclass
class Answer:
    code: int
    headers: HTTPMessage
    text: str

    @property
    def json(self):
        return json.loads(self.text)


class Server:
    """Keyword arguments are its settings. Started again, it has the same state folder."""

    def __init__(self, folder, *, token=None, env=None, **settings):
        self.folder, self.token = folder, token
        self.settings = {"sandbox": "local", "port": 0, "warm": 0, **settings}
        self._env = {"ANTEVOLVE_API_TOKEN": token or "", **(env or {})}

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.kill()

    def launch(self):
        lines = [f"{key} = {_toml(value)}" for key, value in self.settings.items()]
        (self.folder / "service.toml").write_text("\n".join(lines))
        if "clients" in self.settings:
            (self.folder / self.settings["clients"]).touch()
        # A shared fixture starts before the developer's keys are hidden from each test.
        inherited = {k: v for k, v in os.environ.items() if not k.startswith(_PROVIDERS)}
        with open(self.folder / "log", "w") as log:
            self.process = self.spawn(
                ["serve", "--config", "service.toml"], inherited | self._env, log
            )

    def spawn(self, arguments, env, log):
        command = [sys.executable, "-m", "orchestrator", *arguments]
        return subprocess.Popen(command, cwd=self.folder, env=env, stderr=log)

    def start(self):
        self.launch()
        eventually(lambda: self.process.poll() is not None or self.logged("listening"), PATIENCE)
        (line,) = self.logged("listening")
        self.url = line["url"]
        self.port = int(self.url.rpartition(":")[2])
        return self

    def client(self, name, **settings):
        """Adds a client to the file, and returns the server as that client reaches it."""
        return _AsClient(self, add_client(self.folder / self.settings["clients"], name, settings))

    def kill(self):
        self.process.kill()
        self.process.wait()

    def terminate(self):
        self.process.send_signal(signal.SIGTERM)
        assert eventually(lambda: self.logged("draining"))

    def logged(self, event=None):
        """Fails on a line that is not JSON."""
        *complete, _ = (self.folder / "log").read_text().split("\n")
        assert all(line.startswith("{") for line in complete), "\n".join(complete)
        return [line for line in map(json.loads, complete) if event in (None, line["event"])]

    def send(self, method, path, body=None, **headers):
        """`body` is a dict for JSON, bytes, or an iterator of chunks. A None header is left out."""
        usual = {"Content_Type": "application/json", "Authorization": f"Bearer {self.token}"}
        named = {key.replace("_", "-"): it for key, it in (usual | headers).items() if it}
        connection = HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE)
        connection.request(method, path, json.dumps(body) if type(body) is dict else body, named)
        return connection

    def request(self, method, path, body=None, **headers):
        with closing(self.send(method, path, body, **headers)) as connection:
            response = connection.getresponse()
            return Answer(response.status, response.headers, response.read().decode())

    def get(self, path, **headers):
        return self.request("GET", path, **headers)

    def post(self, path, body=None, **headers):
        return self.request("POST", path, body, **headers)

    def metrics(self):
        return samples(self.get("/metrics").text)

    def wait_for(self, path, condition):
        assert eventually(lambda: condition(self.get(path).json), PATIENCE), self.get(path).text
        return self.get(path).json

    def result(self, receipt):
        path = f"/v1/evaluations/{receipt.json['id']}"
        return self.wait_for(path, lambda evaluation: evaluation["state"] == "finished")

    def start_run(self, **settings):
        """The new run's path."""
        answer = self.post("/v1/runs", settings)
        assert answer.code == 201, answer.text
        return answer.headers["Location"]

    def ending(self, run):
        return self.wait_for(run, lambda status: status["state"] != "running")


class _AsClient(Server):
    def __init__(self, server, token):
        self._server, self.token = server, token

    def __getattr__(self, name):
        return getattr(self._server, name)


def _toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items()) + "}"
    return json.dumps(value, default=str)
