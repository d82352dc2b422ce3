"""A runner that a program has taken over can send anything. Here a script of bytes plays one."""

import json
import time

import pytest

from orchestrator.sandbox import Job, Limits, Sandbox, SandboxSettings, Status
from orchestrator.sandbox.backend import Ending
from sandbox_image import wire


def frames(*contents):
    encoded = (item if isinstance(item, bytes) else json.dumps(item).encode() for item in contents)
    return b"".join(wire.encode_length(len(frame)) + frame for frame in encoded)


def report(**changes):
    return {"broken_limit": None, "exit_code": 0, "wall_seconds": 0.1, **changes}


class Liar:
    """A backend, and each of its containers."""

    name, cpus, memory_bytes, needs_process_rlimit = "liar", 1, 2**40, False

    def __init__(self, reply, then_silent=False):
        self.script, self.then_silent = frames(wire.GREETING) + reply, then_silent

    def start(self, _spec):
        self.unsent = self.script
        return self

    def receive(self, timeout):
        if self.then_silent and not self.unsent:
            time.sleep(timeout)
            raise TimeoutError
        data, self.unsent = self.unsent[:4099], self.unsent[4099:]
        return data

    def ending(self):
        return Ending(False, "it stopped")

    send = kill = remove = close = lambda *_: None


@pytest.fixture
def ask(monkeypatch):
    monkeypatch.setattr("orchestrator.sandbox.session._PAUSES_SECONDS", (0, 0))

    def run(liar, **job):
        sandbox = Sandbox(Limits(timeout=0.1, output=100), SandboxSettings(warm=0), backend=liar)
        with sandbox, sandbox.session("") as session:
            return session.run(Job("", harness="any", **job))

    return run


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        (b"\xff\xff\xff\xff", "over its 1024"),
        (frames(report(), b"x" * 101), "over its 100"),
        (frames(report(), b"")[:-2], "ended early"),
        (frames(b"\x80\x04N.", b"", b"", b""), "malformed"),
        (frames(report(wall_seconds=float("nan")), b"", b"", b""), "malformed"),
        (frames(report(wall_seconds=-1.0), b"", b"", b""), "malformed"),
        (frames(report(exit_code="0"), b"", b"", b""), "malformed"),
        (frames(report(broken_limit="mine"), b"", b"", b""), "malformed"),
    ],
    ids=["huge", "long-output", "cut-off", "pickle", "nan", "negative", "text", "new-limit"],
)
def test_a_bad_frame_is_a_sandbox_error(ask, reply, cause):
    result = ask(Liar(reply))
    assert result.status is Status.SANDBOX_ERROR
    assert cause in result.message


@pytest.mark.parametrize(
    "answer",
    [b"[" * 100_000, b"\xff", b"[1]", b'{"answer": ' + b"9" * 5000 + b"}"],
    ids=["deep", "bytes", "list", "long-number"],
)
def test_an_unreadable_answer_is_no_answer(ask, answer):
    result = ask(Liar(frames(report(), b"", b"", answer)))
    assert (result.status, result.answer) == (Status.ERROR, None)


def test_a_complaint_is_short_and_can_be_stored(ask):
    result = ask(Liar(frames(report(), b"", b"", {"invalid_output": "\ud800" * 9999})))
    assert (result.status, result.message) == (Status.INVALID_OUTPUT, "?" * 2000)


def test_a_silent_runner_cannot_outstay_the_deadline(ask):
    assert ask(Liar(b"", then_silent=True)).status is Status.TIMEOUT


@pytest.mark.parametrize(
    "sizes", [{"../x": 1}, {"/x": 1}, {"x": 2}, {"x": 2, "y": -1}, {"x": 1, "x/y": 0}, ["x"]]
)
def test_forged_files_are_a_sandbox_error(ask, sizes):
    listing = frames({"sizes": sizes, "is_complete": True})
    result = ask(Liar(frames(report(), b"", b"", b"", listing + b"1")), fetch=["*"])
    assert (result.status, result.files) == (Status.SANDBOX_ERROR, {})
    assert "malformed files" in result.message


@pytest.mark.parametrize(
    ("kills", "status"),
    [((True, False), Status.SANDBOX_ERROR), ((True, True), Status.OUT_OF_MEMORY)],
)
def test_only_a_second_kill_of_its_whole_container_is_the_programs_doing(
    monkeypatch, kills, status
):
    monkeypatch.setattr("orchestrator.sandbox.session._PAUSES_SECONDS", (0, 0))
    backend, endings = Liar(b""), (Ending(False, "it ended", was_killed) for was_killed in kills)
    backend.ending = endings.__next__
    with Sandbox(settings=SandboxSettings(warm=0), backend=backend) as sandbox:
        assert sandbox.run("").status is status
