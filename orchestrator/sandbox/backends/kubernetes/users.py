"""Gives each pod a user id of its own, since RLIMIT_NPROC counts by user across a node."""

import itertools
import secrets
from threading import Lock

from orchestrator.common.errors import SandboxError


class Users:
    def __init__(self, ids: range) -> None:
        self._ids, self._lock = ids, Lock()
        self._taken: set[int] = set()
        # Starting at random keeps orchestrators apart.
        self._serials = itertools.count(secrets.randbelow(len(ids)))

    def take(self) -> int:
        with self._lock:
            if len(self._taken) == len(self._ids):
                raise SandboxError(f"all {len(self._ids)} ids of the setting user_ids are in use")
            in_turn = (self._ids[serial % len(self._ids)] for serial in self._serials)
            self._taken.add(user := next(it for it in in_turn if it not in self._taken))
            return user

    def give_back(self, user: int) -> None:
        with self._lock:
            self._taken.discard(user)
