"""A container's standard streams, over the WebSocket of an attach."""

import os
import socket
import time
from contextlib import suppress
from threading import Lock

from websocket import ABNF, WebSocket, WebSocketException, WebSocketTimeoutException

_STDIN, _STDOUT, _STDERR = b"\0", b"\1", b"\2"  # A message's first byte names its stream.
_MESSAGE_BYTES = 1 << 18
_COMPLAINT_BYTES = 2000
_QUIET_SECONDS = 15
_PONG_SECONDS = 15


class Stream:
    """Reads only when asked, so what the runner sends cannot pile up here."""

    def __init__(self, connection: WebSocket) -> None:
        self._connection = connection
        self._socket = connection.sock
        self._in_use = Lock()
        self.complaint = b""
        """This holds the end of the runner's standard error."""

    def send(self, data: bytes, timeout: float) -> None:
        deadline = time.monotonic() + timeout
        with self._in_use:
            try:
                for start in range(0, len(data), _MESSAGE_BYTES):
                    self._connection.settimeout(max(deadline - time.monotonic(), 0.001))
                    self._connection.send_binary(_STDIN + data[start : start + _MESSAGE_BYTES])
            except WebSocketException as error:
                raise BrokenPipeError(str(error)) from None

    def receive(self, timeout: float) -> bytes:
        """Raises `TimeoutError` only over a connection shown to be alive: it blames the program."""
        deadline = time.monotonic() + timeout
        while True:
            try:
                with self._in_use:
                    output = self._listen(min(deadline - time.monotonic(), _QUIET_SECONDS))
            except (WebSocketException, OSError):
                return b""
            if output:
                return output
            if time.monotonic() >= deadline:
                raise TimeoutError

    def hang_up(self) -> None:
        """End the stream. Any thread may call this."""
        # Beneath TLS, whose state belongs to the thread that is reading.
        with suppress(OSError):
            socket.socket.shutdown(self._socket, socket.SHUT_RDWR)  # type: ignore[arg-type]

    def close(self) -> None:
        self.hang_up()
        with self._in_use:
            self._connection.shutdown()  # type: ignore[no-untyped-call]

    def _listen(self, seconds: float) -> bytes:
        """Return output, if some comes. After a silence, the far end must answer a ping."""
        with suppress(WebSocketTimeoutException):
            return self._read(seconds)
        ping = os.urandom(8)  # The answer to an earlier one proves nothing.
        self._connection.settimeout(_PONG_SECONDS)
        self._connection.send_binary(_STDIN)  # The kubelet ends a stream that has long had no data.
        self._connection.ping(ping)
        return self._read(_PONG_SECONDS, or_answer_to=ping)

    def _read(self, seconds: float, or_answer_to: bytes | None = None) -> bytes:
        deadline = time.monotonic() + seconds
        while True:
            self._connection.settimeout(max(deadline - time.monotonic(), 0.001))
            opcode, message = self._connection.recv_data(control_frame=True)
            stream, data = message[:1], bytes(message[1:])
            if opcode == ABNF.OPCODE_CLOSE:
                raise BrokenPipeError
            if opcode == ABNF.OPCODE_PONG and message == or_answer_to:
                return b""
            if opcode == ABNF.OPCODE_BINARY and stream == _STDOUT and data:
                return data
            if opcode == ABNF.OPCODE_BINARY and stream == _STDERR:
                self.complaint = (self.complaint + data)[-_COMPLAINT_BYTES:]
                if time.monotonic() >= deadline:  # Endless complaints must not hold the reader.
                    return b""
