"""The wire between orchestrator and runner: frames, each behind a four-byte length.

    orchestrator                          runner
    set-up (JSON)                    ->
                                     <-   GREETING
    allowance (JSON), job, patterns  ->                                          } once for
                                     <-   report, stdout, stderr, answer, files  } each job

A job is a frame of JSON that lists sizes, then its standard input and its files, end to end. The
files that come back have the same form. They, and the patterns that choose them, are sent only if
the allowance says `fetch`.

When its input ends, or stays silent for IDLE_SECONDS, the runner exits, and all else with it.
"""

import os

from sandbox_image import __version__

GREETING = f'{{"version": "{__version__}", "wire": 2}}'.encode()
PREFIX_BYTES = 4
IDLE_SECONDS = 600
SCRATCH = "/tmp"
PROGRAM_FILE = "program.py"
ACCOUNTS = "/run/accounts"
"""Where a local sandbox keeps the files that /etc/passwd and /etc/group point to."""
PATH_BYTES = 255
"""The longest relative path of a file that goes in or comes back."""
FETCH_BYTES = 32 * 1024**2
FETCH_FILES = 10_000


def encode_length(length: int) -> bytes:
    return length.to_bytes(PREFIX_BYTES, "big")


def decode_length(prefix: bytes) -> int:
    return int.from_bytes(prefix, "big")


def write_all(descriptor: int, data: bytes) -> None:
    unsent = memoryview(data)
    while unsent:
        unsent = unsent[os.write(descriptor, unsent) :]
