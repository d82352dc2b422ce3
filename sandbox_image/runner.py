"""Process 1 of every sandbox: confines itself, then runs each job that it is sent in a new child.

It starts for every program, so it and its imports keep to the cheapest standard modules.
"""

import gc
import json
import os
import select
import sys

from sandbox_image import __version__, confinement, scratch, wire
from sandbox_image.buffer import Buffer
from sandbox_image.supervisor import supervise

TYPE_CHECKING = False  # As in `typing`, which takes milliseconds to import.
if TYPE_CHECKING:
    from typing import Any


def main() -> None:
    if os.getpid() != 1:
        sys.exit("The runner kills every process it can see, so it runs only as process 1.")
    confinement.confine_runner()
    requests, replies = _take_standard_streams()
    setup = _receive_json(requests)
    gc.disable()  # Imports make little garbage, and looking for it slows them.
    for module in setup["preload"]:
        __import__(module)
    gc.freeze()  # Otherwise each child's first collection would copy every page.
    gc.enable()
    pristine = scratch.attributes()
    _send_json(replies, {"version": __version__})

    while True:
        allowance = _receive_json(requests)
        job = _receive(requests)
        scratch.wipe(pristine)
        report, outputs = supervise(job, {**setup["limits"], **allowance}, owner=requests)
        _send_json(replies, report)
        for output in outputs:
            os.write(replies, wire.encode_length(output.size))
            output.write_to(replies, output.size)
            output.close()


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


def _send_json(replies: int, document: object) -> None:
    frame = json.dumps(document).encode()
    os.write(replies, wire.encode_length(len(frame)) + frame)


if __name__ == "__main__":
    main()
