"""The wire between orchestrator and runner: frames, each behind a four-byte length.

    orchestrator                          runner
    set-up (JSON)                    ->
                                     <-   {"version": ...}
    {"timeout", "answer_limit"}, job ->                                     } once for
                                     <-   report, stdout, stderr, answer   } each job

A job is a frame of JSON that lists sizes, then its standard input and its files, end to end.
When its input ends, or stays silent for IDLE_SECONDS, the runner exits, and all else with it.
"""

PREFIX_BYTES = 4
IDLE_SECONDS = 600
SCRATCH = "/tmp"
PROGRAM_FILE = "program.py"


def encode_length(length: int) -> bytes:
    return length.to_bytes(PREFIX_BYTES, "big")


def decode_length(prefix: bytes) -> int:
    return int.from_bytes(prefix, "big")
