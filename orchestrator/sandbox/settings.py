"""Where sandboxes come from, and how many."""

import re
from dataclasses import dataclass, field
from typing import Literal, get_args

from orchestrator.common.errors import require

BackendName = Literal["auto", "local", "docker", "kubernetes"]
# A name, then extras and versions. No option, path or address, which pip would also accept.
_REQUIREMENT = re.compile(
    r"[A-Za-z0-9][\w.-]*(\[[\w., -]*\])? *([<>=!~][\w.,*+<>=!~ ]*)?", re.ASCII
)


@dataclass(frozen=True)
class SandboxSettings:
    sandbox: BackendName = "auto"
    """The backend. `auto` takes Docker when an engine answers, and otherwise `local`."""
    sandboxes: int | None = None
    """How many run at once. By default, as many as fit the backend's CPUs and memory."""
    warm: int = 1
    """How many wait, started, for the next program."""
    packages: tuple[str, ...] = ()
    """Further Python packages for programs to import, as pip requirements."""
    image: str | None = None
    """The image for Docker and Kubernetes. By default Docker builds its own on first use."""
    runtime: str | None = None
    """A Docker runtime or a Kubernetes `runtimeClassName`, such as gVisor's."""
    namespace: str | None = None
    """The Kubernetes namespace for sandbox pods. By default, that of the current context."""
    node_selector: dict[str, str] = field(default_factory=dict)
    """Labels of the Kubernetes nodes that may run sandboxes."""
    tolerations: tuple[dict[str, str | int], ...] = ()
    """Tolerations of sandbox pods, as Kubernetes writes them."""
    cpu_request: float = 0.25
    """The share of its CPU limit that a Kubernetes pod reserves. At 1, no busy node slows it."""

    def __post_init__(self) -> None:
        names = get_args(BackendName)
        require(self.sandbox in names, f"sandbox must be one of {', '.join(names)}")
        require(not isinstance(self.packages, str), "packages must be a list, not one string")
        for package in self.packages:
            complaint = f"{package!r:.80} is not a package; write it like pandas or sympy==1.13"
            require(_REQUIREMENT.fullmatch(package), complaint)
        require(self.sandboxes is None or self.sandboxes >= 1, "sandboxes must be at least 1")
        require(0 <= self.warm <= 1000, "warm must be between 0 and 1000")
        require(0 < self.cpu_request <= 1, "cpu_request must be above 0 and at most 1")
