"""Any command as the model: the prompt is its standard input, and the reply its standard output."""

import asyncio
import os
import re
import shlex
import shutil
from contextlib import suppress
from typing import cast

from orchestrator.common.errors import ModelError
from orchestrator.common.redaction import redact
from orchestrator.proposers.models.providers.base import Prompt, Reply
from orchestrator.proposers.models.providers.failures import Kind, RequestError, UnreachableError

LONGEST_REPLY = 4 * 1024**2
_COMPLAINT_BYTES = 600
_STATUS_BY_WORDS = {
    r"rate.?limit|too many requests|quota|usage limit|credit.balance|(HTTP|error)\W+429": 429,
    r"(invalid|missing|no|incorrect).api.key|unauthorized|not (logged|signed) in": 401,
}


class CommandError(RequestError):
    """The command failed. What it printed is classed as a server's words would be."""

    def __init__(self, exit_code: int, complaint: str) -> None:
        statuses = (
            it for words, it in _STATUS_BY_WORDS.items() if re.search(words, complaint, re.I)
        )
        super().__init__(next(statuses, 500), complaint or "it printed nothing")
        self.args = (str(self).replace(f"HTTP {self.status}", f"exit code {exit_code}", 1),)
        self.remedy = "check that --command works by hand, then resume"
        if exit_code in (126, 127):  # A wrapper could not start what it wraps.
            self.kind = Kind.FATAL

    @property
    def may_be_billed(self) -> bool:
        return self.kind is Kind.TRY_AGAIN


class Command:
    def __init__(self, command: str) -> None:
        self._words = shlex.split(command)
        if not shutil.which(self._words[0]):
            raise ModelError(f"cannot run --command: {self._words[0]!r} is not a program")

    async def generate(self, model: str, prompt: Prompt) -> Reply:
        environment = {name: it for name, it in os.environ.items() if name != "ANTEVOLVE_API_TOKEN"}
        try:
            transport, output = await asyncio.get_running_loop().subprocess_exec(
                _Output, *self._words, env=environment, start_new_session=True
            )
        except OSError as error:
            raise UnreachableError(None, f"cannot run --command: {error}") from None
        try:
            stdin = cast(asyncio.WriteTransport, transport.get_pipe_transport(0))
            stdin.write(prompt.text.encode())
            stdin.write_eof()
            await output.has_ended.wait()
            _kill_group(transport)  # What it left running would hold its output open.
            with suppress(TimeoutError):
                await asyncio.wait_for(output.is_read.wait(), 5)
        finally:
            _kill_group(transport)
            transport.close()
        return _reply(transport.get_returncode() or 0, output)

    async def look_up(self, model: str) -> None:
        """There is no free way to try a command."""

    async def list_models(self) -> list[str]:
        return []

    async def close(self) -> None:
        """Nothing outlasts a request."""


class _Output(asyncio.SubprocessProtocol):
    def __init__(self) -> None:
        self.stdout, self.stderr = bytearray(), b""
        self.has_ended, self.is_read = asyncio.Event(), asyncio.Event()

    def pipe_data_received(self, fd: int, data: bytes) -> None:
        if fd == 2:
            self.stderr = (self.stderr + data)[-16 * _COMPLAINT_BYTES :]
        elif len(self.stdout) <= LONGEST_REPLY:
            self.stdout += data
        else:
            self.has_ended.set()

    def process_exited(self) -> None:
        self.has_ended.set()

    def connection_lost(self, exc: Exception | None) -> None:
        self.is_read.set()


def _kill_group(transport: asyncio.SubprocessTransport) -> None:
    with suppress(ProcessLookupError, PermissionError):
        if hasattr(os, "killpg"):
            os.killpg(transport.get_pid(), 9)
        else:
            transport.kill()


def _reply(exit_code: int, output: _Output) -> Reply:
    if len(output.stdout) > LONGEST_REPLY:
        return Reply("", None, f"the command printed more than {LONGEST_REPLY:,} bytes")
    text = output.stdout.decode(errors="replace")
    if exit_code or not text.strip():
        # Some assistants complain on standard output. Keys go first, or a cut could halve one.
        streams = (redact(it).strip() for it in (text, output.stderr.decode(errors="replace")))
        ends = (stream[-_COMPLAINT_BYTES // 2 :] for stream in streams)
        raise CommandError(exit_code, " ".join(ends).strip())
    return Reply(text, None)
