"""A dead man's switch, so that the cluster itself removes the pods of a dead orchestrator.

Every pod is owned by a Job that has nothing to run, and so is complete at once. A live orchestrator
keeps adding to that Job's time to live. Once it stops, the Job is deleted, and the pods with it,
whatever their state. (A deadline would not do: old clusters miss one that has been moved.)
"""

import secrets
import time
from contextlib import suppress
from threading import Event, Lock, Thread

import structlog

from orchestrator.sandbox.backends.kubernetes.api import Api, ApiError, Json
from orchestrator.sandbox.backends.kubernetes.pod_spec import LABELS

_TERM_SECONDS = 45
_RENEWAL_SECONDS = 10
log = structlog.get_logger()


class Lease:
    owner: Json
    """New pods carry this as their owner reference."""

    def __init__(self, api: Api, template: Json) -> None:
        """`template` is a pod's spec: a Job must have one, though this one never uses it."""
        self._api = api
        self._template = template
        self._lock = Lock()
        self._closed = Event()
        self._begin()
        Thread(target=self._keep, name="sandbox-lease", daemon=True).start()

    def renew(self) -> None:
        """Extend the lease, or begin again if it has lapsed. It never raises."""
        if not self._lock.acquire(blocking=False):
            return  # Another thread is at it.
        try:
            if not self._closed.is_set() and not self._extend():
                self._begin()
        except ApiError as error:
            log.warning("cannot renew the lease on sandbox pods", cause=str(error))
        finally:
            self._lock.release()

    def close(self) -> None:
        self._closed.set()
        with suppress(ApiError):  # It then lapses.
            self._api.request("DELETE", self._path, {"propagationPolicy": "Background"})

    def _keep(self) -> None:
        while not self._closed.wait(_RENEWAL_SECONDS):
            self.renew()

    def _begin(self) -> None:
        name = f"antevolve-{secrets.token_hex(4)}"
        kind = {"apiVersion": "batch/v1", "kind": "Job"}
        spec = {
            "parallelism": 0,
            "completions": 0,
            "ttlSecondsAfterFinished": _TERM_SECONDS,
            "template": {"spec": self._template},
        }
        began = time.time()  # Not monotonic: the cluster's clock runs on while a laptop sleeps.
        job = {**kind, "metadata": {"name": name, "labels": LABELS}, "spec": spec}
        uid = self._api.request("POST", self._api.jobs, job)["metadata"]["uid"]
        self._began, self._path = began, f"{self._api.jobs}/{name}"
        self.owner = {**kind, "name": name, "uid": uid}

    def _extend(self) -> bool:
        time_to_live = max(round(time.time() - self._began), 0) + _TERM_SECONDS
        change = {"spec": {"ttlSecondsAfterFinished": time_to_live}}
        try:
            job = self._api.request("PATCH", self._path, change)
        except ApiError as error:
            if error.status == 404:
                return False
            raise
        return "deletionTimestamp" not in job["metadata"]
