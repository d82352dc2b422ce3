"""One pod, from its creation to its deletion."""

import secrets
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from threading import Event, Lock

from orchestrator.common.errors import SandboxError
from orchestrator.sandbox.backend import Ending
from orchestrator.sandbox.backends.kubernetes import pod_status
from orchestrator.sandbox.backends.kubernetes.api import Api, ApiError, Json
from orchestrator.sandbox.backends.kubernetes.lease import Lease
from orchestrator.sandbox.backends.kubernetes.pod_spec import CONTAINER, LABELS, annotations
from orchestrator.sandbox.backends.kubernetes.stream import Stream
from orchestrator.sandbox.backends.kubernetes.waiting import WaitingRoom

_STATUS_SECONDS = 20  # A kubelet reports an exit a few seconds after it.
_DELETE_PAUSES = (0, 1)


class Pod:
    """This `Container` starts in its first `send`, so that `kill` can end a long wait."""

    def __init__(
        self,
        api: Api,
        lease: Lease,
        waiting_room: WaitingRoom,
        spec: Json,
        on_removal: Callable[[], None],
    ) -> None:
        self._api, self._lease, self._waiting_room, self._spec = api, lease, waiting_room, spec
        self._on_removal = on_removal
        self._name = f"antevolve-sandbox-{secrets.token_hex(6)}"
        self._path = f"{api.pods}/{self._name}"
        self._stream: Stream | None = None
        self._killed = Event()
        self._starting = Lock()
        self._place = waiting_room.join()

    def send(self, data: bytes, timeout: float) -> None:
        self._started().send(data, timeout)

    def receive(self, timeout: float) -> bytes:
        return self._started().receive(timeout)

    def kill(self) -> None:
        self._killed.set()
        self._waiting_room.leave(self._place)
        if self._stream:
            self._stream.hang_up()

    def ending(self) -> Ending:
        complaint = ""
        if self._stream:
            self._stream.hang_up()
            complaint = self._stream.complaint.decode(errors="replace")
        ending = self._await_ending()
        return replace(ending, detail=f"{ending.detail}\n{complaint}".strip())

    def remove(self) -> None:
        self.kill()
        with self._starting:  # A creation in flight must not come after the deletion.
            if self._stream:
                self._stream.close()
        for pause in _DELETE_PAUSES:  # Failing these, the pod goes with the lease.
            time.sleep(pause)
            try:
                self._api.request("DELETE", self._path)
            except ApiError as error:
                if error.may_pass:
                    continue
            break
        self._on_removal()

    def _started(self) -> Stream:
        with self._starting:
            if self._stream is None:
                since = time.monotonic()
                self._place.wait()
                try:
                    self._waiting_room.wait(self._create, since, self._killed)
                finally:
                    self._waiting_room.leave(self._place)
                self._waiting_room.wait(self._attach, time.monotonic(), self._killed)
                self._waiting_room.note_a_start()
            assert self._stream
            if self._killed.is_set():
                self._stream.hang_up()
            return self._stream

    def _create(self) -> None:
        metadata = {
            "name": self._name,
            "labels": LABELS,
            "annotations": annotations(self._spec),
            "ownerReferences": [self._lease.owner],
        }
        pod = {"apiVersion": "v1", "kind": "Pod", "metadata": metadata, "spec": self._spec}
        try:
            self._api.request("POST", self._api.pods, pod)
        except ApiError as error:
            if error.reason != "AlreadyExists":  # An earlier try, whose answer was lost.
                raise

    def _attach(self) -> str | None:
        if (pod := self._read()) is None:
            raise SandboxError(f"the sandbox did not start: {pod_status.DELETED.detail}")
        if obstacle := pod_status.obstacle(pod):
            return obstacle
        self._stream = Stream(self._api.attach(self._name, CONTAINER))
        return None

    def _await_ending(self) -> Ending:
        deadline = time.monotonic() + _STATUS_SECONDS
        while time.monotonic() < deadline and not self._killed.is_set():
            with suppress(ApiError):
                pod = self._read()
                if ending := pod_status.ending(pod) if pod else pod_status.DELETED:
                    return ending
            self._killed.wait(0.25)
        return pod_status.DISCONNECTED

    def _read(self) -> Json | None:
        try:
            return self._api.request("GET", self._path)
        except ApiError as error:
            if error.status != 404:
                raise
        self._lease.renew()  # If it went with a lapsed lease, the next pod would go the same way.
        return None
