"""Hands out pods in one namespace."""

from functools import partial
from pathlib import Path

from orchestrator.common.errors import SandboxError
from orchestrator.sandbox.backend import ContainerSpec
from orchestrator.sandbox.backends.kubernetes.api import Api, ApiError
from orchestrator.sandbox.backends.kubernetes.lease import Lease
from orchestrator.sandbox.backends.kubernetes.pod import Pod
from orchestrator.sandbox.backends.kubernetes.pod_spec import pod_spec
from orchestrator.sandbox.backends.kubernetes.size import Size
from orchestrator.sandbox.backends.kubernetes.users import Users
from orchestrator.sandbox.backends.kubernetes.waiting import WaitingRoom
from orchestrator.sandbox.limits import Limits, format_size
from orchestrator.sandbox.settings import SandboxSettings


class KubernetesBackend:
    name = "kubernetes"
    needs_process_rlimit = True  # Kubernetes has no process limit for one pod.
    host_folders: tuple[Path, ...] = ()

    def __init__(self, settings: SandboxSettings) -> None:
        if settings.packages and not settings.image:
            raise SandboxError(
                f"on Kubernetes the image must hold {', '.join(settings.packages)}: make one with "
                "`antevolve build-image --package P --tag NAME`, push it, and pass `--image NAME`"
            )
        self._settings = settings
        self._api = Api(settings.namespace)
        self._waiting_room = WaitingRoom()
        self._users = Users(settings.user_range)
        try:
            self._size = Size(self._api, settings)
            self._lease = Lease(self._api, pod_spec(settings, Limits(), settings.user_range[0]))
        except ApiError as error:
            self._api.close()
            raise SandboxError(
                f"cannot run sandboxes in the namespace {self._api.namespace}: {error}. "
                "See docs/kubernetes.md."
            ) from None
        self.cpus = self._size.for_programs("cpu")
        self.memory_bytes = int(self._size.for_programs("memory"))
        self.enforcement = {
            "memory": "the pod's memory limit",
            "cpus": "the pod's CPU limit",
            "processes": "RLIMIT_NPROC, with a user id for each pod",
            "network": "seccomp, and any NetworkPolicy that the cluster enforces",
            "files": "read-only image, scratch folders in memory",
        }

    def start(self, spec: ContainerSpec) -> Pod:
        limits, quota = spec.limits, self._size.quota
        if limits.cpus > quota("cpu") or limits.memory_bytes > quota("memory"):
            raise SandboxError(
                f"a sandbox of {limits.cpus:g} CPUs and {format_size(limits.memory_bytes)} is "
                f"larger than the whole quota of the namespace {self._api.namespace}"
            )
        user = self._users.take()
        pod = pod_spec(self._settings, limits, user)
        on_removal = partial(self._users.give_back, user)
        return Pod(self._api, self._lease, self._waiting_room, pod, on_removal)

    @property
    def lacks_room(self) -> bool:
        return self._waiting_room.lacks_room

    def how_containers_start(self) -> str:
        return "each is a new pod, and imports its libraries anew"

    def close(self) -> None:
        self._lease.close()
        self._api.close()
