"""Finds what programs leave on the host, and waits for it to go."""

import time
import uuid

import psutil

from orchestrator.sandbox.backends.docker.engine import OWNER


class Mark:
    """A process name that a program gives itself, and so to all of its children."""

    def __init__(self):
        self.name = uuid.uuid4().hex[:15]
        self.code = f"import ctypes; ctypes.CDLL(None).prctl(15, b'{self.name}')\n"

    def processes(self):
        everything = psutil.process_iter(["name", "status"])
        alive = (process for process in everything if process.info["status"] != "zombie")
        return [process for process in alive if process.info["name"] == self.name]


def eventually(condition, seconds=30):
    """The first true value of `condition`, or its last false one."""
    deadline = time.monotonic() + seconds
    while not (value := condition()) and time.monotonic() < deadline:
        time.sleep(0.05)
    return value


def containers_of(engine, pid):
    """The ids of the containers that the orchestrator with this process id has made."""
    listed = engine.api.containers(all=True, filters={"label": OWNER})
    return [found["Id"] for found in listed if found["Labels"][OWNER].endswith(f"-{pid}")]


def printed(execution):
    assert execution.status == "ok", execution
    return execution.stdout.strip()
