"""What 1,000 sandboxes at once cost the orchestrator, and what gives way first.

The service is real. Its containers are stand-ins that speak the wire and then only wait, so the
figures leave out a real backend's client and the programs themselves.
"""

import argparse
import asyncio
import json
import os
import random
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Awaitable, Callable
from pathlib import Path
from threading import Event
from typing import Any

import psutil

from orchestrator.sandbox.backend import ContainerSpec, Ending
from orchestrator.tasks.folder import write_example
from sandbox_image import wire

SANDBOXES = 1000
_BUSY = 'antevolve_sandboxes{state="busy"} '
_ANSWERS = {"lint": [], "outputs": "0", "scorer": [{"status": "ok", "score": 1.0, "message": ""}]}


def _first_frame(data: bytes) -> bytes:
    return data[wire.PREFIX_BYTES :][: wire.decode_length(data[: wire.PREFIX_BYTES])]


class StandInContainer:
    """Tools answer at once. A program takes `seconds`, give or take a fifth."""

    def __init__(self, seconds: float) -> None:
        self._seconds, self._killed = seconds, Event()
        self._reply, self._due = b"", 0.0

    def send(self, data: bytes, timeout: float) -> None:
        frames = [wire.GREETING.decode()]
        if job := data[wire.PREFIX_BYTES + len(_first_frame(data)) :]:
            header = json.loads(_first_frame(_first_frame(job)))
            harness = (header["harness"] or "").rpartition(".")[2]
            seconds = self._seconds * random.uniform(0.8, 1.2) * (harness in ("", "outputs"))
            outcome = {"broken_limit": None, "exit_code": 0, "wall_seconds": seconds}
            frames = [json.dumps(outcome), "", "", json.dumps({"answer": _ANSWERS.get(harness)})]
            self._due = time.monotonic() + seconds
        self._reply = b"".join(wire.encode_length(len(it)) + it.encode() for it in frames)

    def receive(self, timeout: float) -> bytes:
        return b"" if self._killed.wait(max(self._due - time.monotonic(), 0)) else self._reply

    def kill(self) -> None:
        self._killed.set()

    def ending(self) -> Ending:
        return Ending(out_of_memory=False, detail="it was killed")

    remove = kill


class StandInBackend:
    host_folders = ()
    name, cpus, memory_bytes, needs_process_rlimit = "stand-in", SANDBOXES, 2**60, False

    def __init__(self, seconds: float) -> None:
        self._seconds, self.enforcement = seconds, dict[str, str]()

    def start(self, spec: ContainerSpec) -> StandInContainer:
        return StandInContainer(self._seconds)

    def close(self) -> None:
        pass


class Client:
    def __init__(self, port: int) -> None:
        self._port = port

    async def call(self, path: str, body: object = None) -> bytes:
        content = b"" if body is None else json.dumps(body).encode()
        reader, writer = await asyncio.open_connection("127.0.0.1", self._port)
        writer.write(
            f"{'POST' if content else 'GET'} {path} HTTP/1.1\r\nHost: localhost\r\n"
            f"Content-Type: application/json\r\nContent-Length: {len(content)}\r\n"
            "Connection: close\r\n\r\n".encode()
            + content
        )
        head, _, answer = (await reader.read()).partition(b"\r\n\r\n")
        writer.close()
        if not head.startswith(b"HTTP/1.1 2"):
            raise RuntimeError(f"{path} answered {head!r} {answer!r}")
        return answer


async def executions(client: Client, rounds: int) -> int:
    async def one_client() -> list[str]:
        answers = [await client.call("/v1/executions", {"source": ""}) for _ in range(rounds)]
        return [json.loads(answer)["status"] for answer in answers]

    answered = await asyncio.gather(*(one_client() for _ in range(SANDBOXES)))
    return Counter(status for statuses in answered for status in statuses)["ok"]


async def evolution(client: Client, rounds: int) -> int:
    # Enough numbers to tune that the offline proposer seldom repeats itself.
    numbers = ", ".join(f"{number}.5" for number in range(1, 100))
    source = f"def solve(problem):\n    return [{numbers}]\n"
    asked = {"programs": 1 + rounds * SANDBOXES, "initial_source": source, "max_failures": 10**6}
    run = json.loads(await client.call("/v1/runs", asked))
    while run["state"] == "running":
        await asyncio.sleep(1)
        run = json.loads(await client.call(f"/v1/runs/{run['id']}"))
    return int(run["accepted"]) - 1


Load = Callable[[Client, int], Awaitable[int]]


async def measure(load: Load, rounds: int, client: Client, service: psutil.Process) -> float:
    """Prints one line, and returns the most sandboxes that were in use at once."""
    while service.status() != "zombie" and not service.net_connections():
        await asyncio.sleep(0.2)
    await client.call("/readyz")
    idle_memory, cpu, started = service.memory_info().rss, _cpu(service), time.monotonic()
    work = asyncio.ensure_future(load(client, rounds))
    probes, busy, memory, threads = [], 0.0, 0, 0
    while not work.done():
        asked = time.monotonic()
        await client.call("/healthz")
        probes.append(time.monotonic() - asked)
        metrics = (await client.call("/metrics")).decode()
        busy = max(busy, float(metrics.partition(_BUSY)[2].split()[0]))
        memory = max(memory, service.memory_info().rss)
        threads = max(threads, service.num_threads())
        await asyncio.wait([work], timeout=1)
    done, cpu, wall = work.result(), _cpu(service) - cpu, time.monotonic() - started
    print(
        f"{done} done in {wall:.0f} s; most at once {busy:.0f}; {1000 * cpu / done:.1f} ms of CPU "
        f"each, {cpu / wall:.0%} of a core; {idle_memory >> 20} to {memory >> 20} MiB; {threads} "
        f"threads; /healthz median {statistics.median(probes):.3f} s, most {max(probes):.2f} s",
        flush=True,
    )
    if done != rounds * SANDBOXES:
        raise RuntimeError(f"only {done} of {rounds * SANDBOXES} were done")
    return busy


def trial(load: Load, seconds: float, rounds: int) -> float:
    print(f"{load.__name__}, programs of {seconds:g} s: ", end="", flush=True)
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    with tempfile.TemporaryDirectory() as folder:
        write_example(task := Path(folder, "task"))
        settings = {"port": port, "state": f"{folder}/state", "task": str(task), "llm": "offline"}
        settings |= {"sandboxes": SANDBOXES, "flows": SANDBOXES, "timeout": 3600}
        command = [sys.executable, __file__, "--serve", json.dumps([settings, seconds])]
        quiet = os.environ | {"ANTEVOLVE_API_TOKEN": "", "ANTEVOLVE_LOG_LEVEL": "warning"}
        with subprocess.Popen(command, env=quiet) as process:
            try:
                return asyncio.run(measure(load, rounds, Client(port), psutil.Process(process.pid)))
            finally:
                process.terminate()


def _cpu(process: psutil.Process) -> float:
    return float(sum(process.cpu_times()[:2]))


def _serve(settings: dict[str, Any], seconds: float) -> None:
    from orchestrator.service.http.server import serve

    serve(settings, StandInBackend(seconds))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--serve", help=argparse.SUPPRESS)
    if arguments := parser.parse_args().serve:
        return _serve(*json.loads(arguments))
    from orchestrator.service.http.server import allow_many_files

    allow_many_files()
    at_once = [trial(executions, 60, rounds=1), trial(evolution, 120, rounds=1)]
    # Programs so short that the orchestrator cannot keep up: these show its limit.
    trial(executions, 0.1, rounds=2)
    trial(evolution, 0.1, rounds=2)
    sys.exit(min(at_once) < SANDBOXES)


if __name__ == "__main__":
    main()
