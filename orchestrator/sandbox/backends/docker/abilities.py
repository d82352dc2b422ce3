"""What an engine can enforce. Podman speaks Docker's API, but does not mean all that it says."""

from dataclasses import dataclass
from typing import Any

import docker

from orchestrator.common.errors import SandboxError

_CONTROLLERS = {"memory": "memory", "cpu": "cpus", "pids": "processes"}
_FEATURES = {"memory": "MemoryLimit", "cpu": "CpuCfsQuota", "pids": "PidsLimit"}
_PROXY_VARIABLES = ("http_proxy", "https_proxy", "ftp_proxy", "no_proxy")


@dataclass(frozen=True)
class Abilities:
    product: str
    """It is Docker or Podman."""
    limits_swap: bool
    runtime: str
    """Its containers will run under this one."""

    @property
    def unwanted_folders(self) -> tuple[str, ...]:
        """Podman makes these writable, without a size, in a container that is read-only."""
        return ("/run", "/var/tmp") if self.product == "Podman" else ()

    @property
    def unwanted_variables(self) -> tuple[str, ...]:
        """Podman copies these from its own environment, and they can hold passwords."""
        names = (*_PROXY_VARIABLES, *map(str.upper, _PROXY_VARIABLES))
        return names if self.product == "Podman" else ()


def examine(api: docker.APIClient, info: dict[str, Any], runtime: str | None) -> Abilities:
    """Raise `SandboxError` if the engine could not keep a limit, or would not use `runtime`."""
    if info.get("OSType") != "linux":
        raise SandboxError("the Docker engine must be switched to Linux containers")
    components = api.version().get("Components") or []
    if any("Podman" in component.get("Name", "") for component in components):
        return _examine_podman(api, info, runtime)
    _require_controllers("Docker", [name for name, key in _FEATURES.items() if info.get(key)])
    if runtime and runtime not in (known := info.get("Runtimes", {})):
        raise SandboxError(f"Docker has no runtime {runtime!r}; it has {', '.join(sorted(known))}")
    return Abilities("Docker", bool(info.get("SwapLimit")), runtime or info["DefaultRuntime"])


def _examine_podman(api: docker.APIClient, info: dict[str, Any], runtime: str | None) -> Abilities:
    # What it reports in Docker's terms is wrong both ways, so we ask in its own.
    answer = api.get(f"{api.base_url}/v4.0.0/libpod/info", timeout=api.timeout)
    answer.raise_for_status()
    host = answer.json()["host"]
    has_version_2 = host["cgroupVersion"] == "v2"
    may_use_them = has_version_2 or not host["security"]["rootless"]
    _require_controllers("Podman", host["cgroupControllers"] or [] if may_use_them else [])
    default = host["ociRuntime"]["name"]
    if runtime not in (None, default):
        raise SandboxError(
            f"Podman would ignore the setting runtime, and use {default}; to get {runtime!r}, make "
            "it the runtime in Podman's containers.conf"
        )
    return Abilities("Podman", has_version_2 or bool(info.get("SwapLimit")), default)


def _require_controllers(product: str, controllers: list[str]) -> None:
    if missing := [limit for name, limit in _CONTROLLERS.items() if name not in controllers]:
        raise SandboxError(
            f"the {product} engine cannot limit {', '.join(missing)}; a rootless one needs cgroup "
            "v2, and Delegate=cpu memory pids on user@.service"
        )
