"""Where sandboxes come from, and how many."""

import re
from dataclasses import dataclass

from orchestrator.common.errors import require
from orchestrator.common.settings import SettingsGroup, setting
from orchestrator.sandbox.backends import BACKEND_CHOICES

# A name, then extras and versions. No option, path or address, which pip would also accept.
_REQUIREMENT = re.compile(
    r"[A-Za-z0-9][\w.-]*(\[[\w., -]*\])? *([<>=!~][\w.,*+<>=!~ ]*)?", re.ASCII
)


@dataclass(frozen=True)
class SandboxSettings(SettingsGroup):
    """Says where programs run, and how many at once."""

    sandbox: str = setting(
        "auto",
        "The backend that runs programs. auto takes Docker if an engine answers.",
        choices=BACKEND_CHOICES,
    )
    sandboxes: int | None = setting(
        None, "How many programs run at once.", least=1, otherwise="as many as fit"
    )
    warm: int = setting(
        1, "How many containers stand ready for a program.", least=0, most=1000, flag=None
    )
    packages: tuple[str, ...] = setting(
        (), "A further Python package for programs.", "NAME", flag="--package"
    )
    image: str | None = setting(
        None, "The image, on Docker and Kubernetes.", "NAME", otherwise="built on first use"
    )
    runtime: str | None = setting(
        None, "A Docker runtime or Kubernetes runtime class, such as gVisor's.", flag=None
    )
    namespace: str | None = setting(
        None, "The Kubernetes namespace of the pods.", otherwise="the context's", flag=None
    )
    node_selector: dict[str, str] = setting({}, "Labels of the nodes that may run pods.", flag=None)
    tolerations: tuple[dict[str, str | int], ...] = setting(
        (), "The pods' tolerations, as Kubernetes writes them.", flag=None
    )
    cpu_request: float = setting(
        0.25, "The share of its CPU limit that a pod reserves.", above=0, most=1, flag=None
    )
    reuse: int = setting(
        1, "Programs that one container serves in turn. Above 1, they are less isolated.", least=1
    )
    user_ids: str | None = setting(
        None,
        "The user ids that pods may have, as FIRST/COUNT, which is how OpenShift writes them.",
        otherwise="those from 2³⁰",
        flag=None,
    )

    @property
    def user_range(self) -> range:
        if self.user_ids is None:
            return range(2**30, 2**31 - 1)
        match = re.fullmatch(r"([0-9]{1,10})/([0-9]{1,10})", self.user_ids)
        first, count = map(int, match.groups()) if match else (0, 0)
        return range(first, first + count)

    def __post_init__(self) -> None:
        super().__post_init__()
        require(
            self.user_range and 0 < self.user_range[0] <= self.user_range[-1] < 2**31,
            "user_ids must be FIRST/COUNT, such as 1000620000/10000, with ids from 1 to 2147483647",
        )
        require(not isinstance(self.packages, str), "packages must be a list, not one string")
        for package in self.packages:
            complaint = f"{package!r:.80} is not a package; write it like pandas or sympy==1.13"
            require(_REQUIREMENT.fullmatch(package), complaint)
