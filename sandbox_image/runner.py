"""Process 1 of every sandbox: confines itself, then runs each job that it is sent in a new child.

It may start for every program, so it and its imports keep to the cheapest standard modules.
"""

import json
import os
import select
import sys
from collections.abc import Callable
from functools import partial

from sandbox_image import confinement, fetching, preloading, scratch, wire
from sandbox_image.buffer import Buffer
from sandbox_image.meter import Meter
from sandbox_image.supervisor import supervise

TYPE_CHECKING = False  # As in `typing`, which takes milliseconds to import.
if TYPE_CHECKING:
    from typing import Any


def serve(meter: Meter) -> None:
    """Run jobs until the wire ends. A job's process leaves by raising through this frame."""
    if os.getpid() != 1:
        sys.exit("The runner kills every process it can see, so it runs only as process 1.")
    requests, replies = _take_standard_streams()
    setup = _receive_json(requests)
    preloading.preload(setup["preload"])
    wipe, is_used = partial(scratch.wipe, scratch.attributes()), False
    _send(replies, wire.GREETING)

    while True:
        allowance = _receive_json(requests)
        if is_used:
            _in_a_child(wipe)
        job, is_used = _receive(requests), True
        patterns = _receive(requests) if allowance["fetch"] else None
        report, outputs = supervise(job, {**setup["limits"], **allowance}, meter, owner=requests)
        _send(replies, json.dumps(report).encode())
        for output in outputs:
            os.write(replies, wire.encode_length(output.size))
            output.write_to(replies, output.size)
            output.close()
        if patterns:
            _in_a_child(partial(fetching.send_files, patterns, replies))
            patterns.close()


def _in_a_child(work: Callable[[], None]) -> None:
    """Keeps the names of a job's files off our heap, where the next job could read them."""
    if (pid := os.fork()) == 0:
        try:
            work()
        except BaseException as error:
            os.write(2, repr(error).encode())
            os._exit(1)
        os._exit(0)
    if os.waitpid(pid, 0)[1]:
        os._exit(1)  # A new container takes over.


def _take_standard_streams() -> tuple[int, int]:
    """Move the wire off descriptors 0 and 1, where a library's stray print would corrupt it."""
    requests, replies = os.dup(0), os.dup(1)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    return requests, replies


def _receive_json(requests: int) -> dict[str, "Any"]:
    frame = _receive(requests)
    return dict(json.loads(frame.take(frame.size)))


def _receive(requests: int) -> Buffer:
    prefix = _read(requests, wire.PREFIX_BYTES)
    return _read(requests, wire.decode_length(prefix.take(prefix.size)))


def _read(requests: int, size: int) -> Buffer:
    buffer = Buffer(size)
    while buffer.size < size:
        readable, _, _ = select.select([requests], [], [], wire.IDLE_SECONDS)
        if not readable or not buffer.read_from(requests, size - buffer.size):
            os._exit(0)
    return buffer


def _send(replies: int, frame: bytes) -> None:
    os.write(replies, wire.encode_length(len(frame)) + frame)


if __name__ == "__main__":
    confinement.confine_runner()
    serve(Meter.find())
