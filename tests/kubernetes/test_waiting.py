"""How pods wait for a cluster, with the cluster's answers played by the test."""

import json
import time
from threading import Event

import pytest

from orchestrator.common.errors import SandboxError
from orchestrator.sandbox.backends.kubernetes.api import ApiError
from orchestrator.sandbox.backends.kubernetes.waiting import WaitingRoom


def refusal(status, message):
    return ApiError(status, json.dumps({"reason": "", "message": message}))


def wait(room, *obstacles, waited=0):
    """Meet each obstacle once. Returns whether the room lacked room after each."""
    answers, seen, killed = iter(obstacles), [], Event()
    killed.wait = lambda _seconds: seen.append(room.lacks_room)

    def attempt():
        if isinstance(answer := next(answers, None), ApiError):
            raise answer
        return answer

    room.wait(attempt, time.monotonic() - waited, killed)
    return seen


def test_only_a_lack_of_room_asks_warm_pods_to_give_way():
    room = WaitingRoom()
    obstacles = ("pull QPS exceeded", "1 Insufficient cpu", refusal(0, "reset"))
    seen = wait(room, *obstacles, refusal(403, "exceeded quota: test"), waited=5)
    assert seen == [False, True, False, True]
    assert not room.lacks_room


def test_a_forbidden_pod_is_not_waited_for():
    with pytest.raises(SandboxError, match="violates PodSecurity"):
        wait(WaitingRoom(), refusal(403, "violates PodSecurity"))


def test_a_cluster_that_has_started_a_pod_is_waited_for_longer():
    room = WaitingRoom()
    with pytest.raises(SandboxError, match="could be started: Pending"):
        wait(room, "Pending", waited=6 * 60)
    room.note_a_start()
    assert wait(room, "Pending", waited=6 * 60) == [False]
    with pytest.raises(SandboxError, match="could be started: Pending"):
        wait(room, "Pending", waited=16 * 60)
