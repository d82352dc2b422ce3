"""What one replica carries, and how long one program waits beside another client's thousand.

python benchmarks/service_turns.py [--sandbox docker]
"""

import argparse
import statistics
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil

from orchestrator.service.http.server import allow_many_files
from tests.support.sandboxes import eventually
from tests.support.service import TOKEN, Server

FLOOD, SANDBOXES, SINGLES = 1000, 2, 9
PROGRAM = {"source": "print(6 * 7)"}
RUNNING = 'antevolve_client_load{client="flood",state="running"}'
WAITING = 'antevolve_client_load{client="flood",state="waiting"}'


def seconds_of_one(client):
    began = time.monotonic()
    assert client.post("/v1/executions", PROGRAM).json["stdout"] == "42\n"
    return time.monotonic() - began


def seconds_of_singles(client):
    return [seconds_of_one(client) for _ in range(SINGLES)]


def measure(service):
    """Returns the longest wait of another client, as a share of the wait behind the flood."""
    flood, single = service.client("flood"), service.client("single")
    alone, process = seconds_of_singles(single), psutil.Process(service.process.pid)
    # Programs end nearly as fast as they can be sent, so sleepers hold them up until all wait.
    sleeper = {"source": "import time; time.sleep(600)"}
    sleepers = [flood.send("POST", "/v1/executions", sleeper) for _ in range(SANDBOXES)]
    assert eventually(lambda: service.metrics()[RUNNING] == SANDBOXES)
    began, cpu = time.monotonic(), sum(process.cpu_times()[:2])
    connections = [flood.send("POST", "/v1/executions", PROGRAM) for _ in range(FLOOD)]
    assert eventually(lambda: service.metrics()[WAITING] == FLOOD, 120), "no queue has formed"
    queued, memory = service.metrics()[WAITING], process.memory_info().rss
    for connection in sleepers:
        connection.close()
    with ThreadPoolExecutor() as threads:
        behind = threads.submit(seconds_of_one, flood)
        beside = seconds_of_singles(single)
    assert all(b'"42\\n"' in connection.getresponse().read() for connection in connections)
    done, seconds = FLOOD + SINGLES + 1, time.monotonic() - began
    cpu = sum(process.cpu_times()[:2]) - cpu
    print(f"alone: median {statistics.median(alone):.3f} s")
    print(
        f"beside {queued:.0f} of another client: median {statistics.median(beside):.3f} s, ", end=""
    )
    print(f"most {max(beside):.3f} s\nbehind them, as the same client: {behind.result():.1f} s")
    print(f"{done / seconds:.0f} executions a second; the service took ", end="")
    print(f"{1000 * cpu / done:.1f} ms of CPU for each, and {memory >> 20} MiB")
    return max(beside) / behind.result()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sandbox", default="local")
    settings = {"sandbox": parser.parse_args().sandbox, "sandboxes": SANDBOXES, "warm": SANDBOXES}
    settings |= {"executions_only": True, "clients": "clients.toml", "max_queue": 2 * FLOOD}
    allow_many_files()
    with (
        tempfile.TemporaryDirectory() as folder,
        Server(Path(folder), token=TOKEN, **settings) as service,
    ):
        sys.exit(measure(service) > 0.25)
