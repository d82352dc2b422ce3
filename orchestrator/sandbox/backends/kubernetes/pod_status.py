"""What a pod's status says about why it has not started, or why it ended."""

import re

from orchestrator.common.errors import SandboxError
from orchestrator.sandbox.backend import Ending
from orchestrator.sandbox.backends.kubernetes.api import Json
from orchestrator.sandbox.backends.kubernetes.pod_spec import CONTAINER

DELETED = Ending(out_of_memory=False, detail="its pod was deleted or evicted")
DISCONNECTED = Ending(out_of_memory=False, detail="the connection to its pod was lost")

_PULL_FAILED = ("ErrImagePull", "ImagePullBackOff", "RegistryUnavailable")
_NO_IMAGE = ("ErrImageNeverPull", "InvalidImageName")
# The registry has answered, and would say the same again. All else may pass, so it is waited out.
_PULL_REFUSED = re.compile(
    "not found|manifest unknown|denied|unauthorized|forbidden|no basic auth|no match", re.IGNORECASE
)
_CANNOT_START = ("CreateContainerConfigError", "CreateContainerError", "RunContainerError")
# The runtime has timed out, or is still at an earlier try. The kubelet tries again.
_NODE_IS_BUSY = re.compile("^CreateContainerError: .*(deadline exceeded|reserve|already in use)")
_KILLED = (137, 128)  # By SIGKILL; and under gVisor, with the kernel that it ran on.


def obstacle(pod: Json) -> str | None:
    """Say what the pod waits for, or None once it runs. Raises `SandboxError` if it never will."""
    if end := ending(pod):
        last_words = _state(pod).get("terminated", {}).get("message", "")
        if "exec format error" in last_words:
            last_words += "\nThe image is for another processor: see `build-image --platform`."
        raise SandboxError(f"the sandbox did not start: {end.detail}\n{last_words}".strip())
    if "running" in _state(pod):
        return None
    waiting = _state(pod).get("waiting", {})
    if waiting.get("reason") in (*_PULL_FAILED, *_NO_IMAGE):
        cause = (
            f"the cluster cannot pull the image {pod['spec']['containers'][0]['image']} "
            f"({_words(waiting)}). Make one with `antevolve build-image --tag NAME`, push it "
            "where the nodes can pull it, and pass `--image NAME`"
        )
        if waiting["reason"] in _NO_IMAGE or _PULL_REFUSED.search(waiting.get("message", "")):
            raise SandboxError(cause)
        return cause
    if waiting.get("reason") in _CANNOT_START and not _NODE_IS_BUSY.search(_words(waiting)):
        raise SandboxError(f"the sandbox did not start: {_words(waiting)}")
    for condition in pod["status"].get("conditions", ()):
        if condition["type"] == "PodScheduled" and condition["status"] == "False":
            return _words(condition)
    return _words(waiting) or "Pending"


def ending(pod: Json) -> Ending | None:
    """Say why the pod ended, or return None if it has not."""
    status = pod["status"]
    if status.get("phase") == "Failed" and status.get("reason"):  # Evicted, or refused by its node.
        return Ending(out_of_memory=False, detail=_words(status))
    if "deletionTimestamp" in pod["metadata"]:
        return DELETED
    for condition in status.get("conditions", ()):
        if condition["type"] == "DisruptionTarget" and condition["status"] == "True":
            return Ending(out_of_memory=False, detail=_words(condition))
    if not (terminated := _state(pod).get("terminated")):
        return None
    reason, exit_code = terminated.get("reason"), terminated["exitCode"]
    # Some runtimes say OOMKilled when only a child was, however the runner itself ended.
    if reason == "OOMKilled" and exit_code in _KILLED:
        return Ending(out_of_memory=True, detail="out of memory")
    if exit_code == 0:  # The runner does that only when its input ends.
        return DISCONNECTED
    # containerd and gVisor can miss that a kill was for memory.
    was_killed = reason == "Error" and exit_code in _KILLED
    return Ending(False, f"its pod ended with exit code {exit_code}", was_killed)


def _state(pod: Json) -> Json:
    statuses = pod["status"].get("containerStatuses", ())
    return next((each["state"] for each in statuses if each["name"] == CONTAINER), {})


def _words(explained: Json) -> str:
    return ": ".join(filter(None, (explained.get("reason"), explained.get("message"))))
