"""A container's standard streams, as the engine multiplexes them over one connection."""

import socket
import struct
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from threading import Lock
from typing import Any

_HEADER = struct.Struct(">BxxxL")
_STDOUT = 1
_CHUNK_BYTES = 1 << 16
_COMPLAINT_BYTES = 2000


class AttachStream:
    """Over whatever the SDK hands out: a plain or TLS socket, an SSH channel or a named pipe."""

    def __init__(self, attached: Any) -> None:
        self._attached = attached
        self._socket = (
            vars(attached)["_sock"] if isinstance(attached, socket.SocketIO) else attached
        )
        self._in_use = Lock()
        self._hung_up = False
        self._unread = bytearray()
        self._kind = self._owed = 0
        self._stderr = b""

    @property
    def complaint(self) -> str:
        """The end of the runner's standard error."""
        return self._stderr.decode(errors="replace").strip()

    def send(self, data: bytes, timeout: float) -> None:
        deadline = time.monotonic() + timeout
        for start in range(0, len(data), _CHUNK_BYTES):
            with self._until(deadline):
                self._socket.sendall(data[start : start + _CHUNK_BYTES])

    def receive(self, timeout: float) -> bytes:
        deadline = time.monotonic() + timeout
        while not (output := self._demultiplex()):
            with self._until(deadline):
                if not (chunk := self._read()):
                    return b""
            self._unread += chunk
        return output

    def hang_up(self) -> None:
        """From any thread: makes `send` and `receive` return, even if the engine is gone."""
        self._hung_up = True
        with suppress(Exception):
            if isinstance(self._socket, socket.socket):  # Beneath TLS, whose state is not ours.
                socket.socket.shutdown(self._socket, socket.SHUT_RDWR)
            else:
                self._socket.close()

    def close(self) -> None:
        self.hang_up()
        with self._in_use, suppress(Exception):
            # The SDK ties the HTTP response and the socket to each other, so neither is freed.
            response = vars(self._attached).pop("_response", None)
            if response is not None:
                response.close()
            self._socket.close()

    @contextmanager
    def _until(self, deadline: float) -> Iterator[None]:
        with self._in_use:
            if self._hung_up:
                raise BrokenPipeError
            try:
                self._socket.settimeout(max(deadline - time.monotonic(), 0.001))
                yield
            except OSError:
                raise
            except Exception as error:  # Pipes and channels have errors of their own.
                raise BrokenPipeError(str(error)) from error

    def _read(self) -> bytes:
        if not hasattr(self._socket, "recv_into"):
            return bytes(self._socket.recv(_CHUNK_BYTES))
        buffer = bytearray(_CHUNK_BYTES)  # A named pipe keeps its time-out only this way.
        return bytes(buffer[: self._socket.recv_into(buffer)])

    def _demultiplex(self) -> bytes:
        """Takes what has arrived, without waiting for the rest of a frame, however long."""
        output = b""
        while len(self._unread) >= (1 if self._owed else _HEADER.size):
            if not self._owed:
                self._kind, self._owed = _HEADER.unpack_from(self._unread)
                del self._unread[: _HEADER.size]
            part = bytes(self._unread[: self._owed])
            del self._unread[: self._owed]
            self._owed -= len(part)
            if self._kind == _STDOUT:
                output += part
            else:
                self._stderr = (self._stderr + part)[-_COMPLAINT_BYTES:]
        return output
