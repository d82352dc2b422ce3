"""Gets from systemd a control group that is ours to divide.

Every group of such a host belongs to a unit. Making groups in a unit that is not delegated is no
way out, even for root: when the kernel kills a program for memory there, systemd stops the unit.
"""

import os
import re
import subprocess
import uuid
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

_PATIENCE_SECONDS = 60
_USERS_MANAGER = re.compile(r"user@\d+\.service")
# Desktops start terminals as such services. Any other service must keep its processes.
_DESKTOP_APPLICATION = re.compile(r"app-.*\.service")
_LIMIT_FILES = ("memory.max", "memory.high", "cpu.max", "cpuset.cpus", "io.max")
_UNLIMITED = 2**64 - 1


class NoCgroupError(Exception):
    """This process may not make control groups. The message gives the cause and the remedy."""


def is_in_charge() -> bool:
    return os.path.isdir("/run/systemd/system")


@dataclass(frozen=True)
class Unit:
    """A service or a scope, known by its control group."""

    top: Path
    """It is where the control groups are mounted."""
    group: Path
    """It is the unit's folder, relative to `top`."""

    @classmethod
    def around(cls, top: Path, group: Path) -> "Unit | None":
        units = (path for path in (group, *group.parents) if path.suffix in (".scope", ".service"))
        return next((cls(top, path) for path in units), None)

    @property
    def name(self) -> str:
        return self.group.name.removeprefix("_")  # It escapes names that the kernel may want.

    @property
    def belongs_to_a_user(self) -> bool:
        """Whether a user's own systemd runs it, and not the system's."""
        return any(map(_USERS_MANAGER.fullmatch, self.group.parent.parts))

    def is_delegated(self) -> bool:
        with suppress(OSError):  # Since systemd 251. Asking is slower, and needs a bus.
            return os.getxattr(self.top / self.group, "user.delegate") == b"1"
        question = ("show", "--property=Delegate", "--value", "--", self.name)
        return _ask("systemctl", *question, of_user=self.belongs_to_a_user).stdout == "yes\n"

    def leave_for_a_delegated_scope(self, own_group: Path) -> None:
        """Move this process into a new scope, unless it would so escape a limit or a service."""
        if self.group.suffix == ".service" and not _DESKTOP_APPLICATION.fullmatch(self.name):
            raise NoCgroupError(f"{self.name} is not delegated; add Delegate=yes to its [Service]")
        parent = self._parent_of_a_new_scope()
        for left in (own_group, *own_group.parents):
            if not parent.is_relative_to(left) and _has_limits(self.top / left):
                raise NoCgroupError(
                    f"{left.name} has limits, which a new scope would escape; start AntEvolve in "
                    "a delegated unit, as with systemd-run --scope -p Delegate=yes"
                )
        lifeline = _hold_this_unit_open()
        try:
            self._start_scope(parent)
        except NoCgroupError:
            os.close(lifeline)
            raise

    def _parent_of_a_new_scope(self) -> Path:
        """Return the nearest slice in which this user may ask for a scope."""
        user = os.geteuid()
        if user == 0:
            slices = [part for part in self.group.parts if part.endswith(".slice")]
            while slices and not self.group.is_relative_to(Path(*slices)):
                slices.pop()  # It is one of a user's own.
            return Path(*slices)
        own = Path(f"user.slice/user-{user}.slice/user@{user}.service")
        is_in_own_slice = self.group.is_relative_to(own) and self.group.parent != own
        return self.group.parent if is_in_own_slice else own / "app.slice"

    def _start_scope(self, parent: Path) -> None:
        name, of_user = f"antevolve-{uuid.uuid4().hex[:12]}.scope", os.geteuid() != 0
        most_tasks = _first_word(self.top / self.group / "pids.max")
        properties = [
            ("Description", "s", "AntEvolve and its sandboxes"),
            ("PIDs", "au", "1", str(os.getpid())),
            ("Delegate", "b", "true"),
            ("Slice", "s", parent.name or "-.slice"),
            ("TasksMax", "t", most_tasks if most_tasks.isdigit() else str(_UNLIMITED)),
            ("CollectMode", "s", "inactive-or-failed"),
        ]
        if of_user == self.belongs_to_a_user:  # Stopping the old unit must still stop us.
            properties.append(("PartOf", "as", "1", self.name))
        manager = ("org.freedesktop.systemd1", "/org/freedesktop/systemd1")
        method = ("org.freedesktop.systemd1.Manager", "StartTransientUnit", "ssa(sv)a(sa(sv))")
        words = [name, "fail", str(len(properties)), *sum(properties, ()), "0"]
        answer = _ask("busctl", "call", "--", *manager, *method, *words, of_user=of_user)
        if answer.returncode == 0:  # That has only queued the start. This waits for it.
            answer = _ask("systemctl", "start", name, of_user=of_user)
        if name not in Path("/proc/self/cgroup").read_text():
            remedy = "; log in as this user, or run `loginctl enable-linger`" if of_user else ""
            raise NoCgroupError(f"systemd gave no scope ({answer.stderr.strip()}){remedy}")


def _hold_this_unit_open() -> int:
    """Leave an idle shell behind, which lives as long as the descriptor that is returned.

    Otherwise a login session would end with its shell, and systemd would then stop all scopes of
    the user: a run under nohup or tmux would not survive logging out.
    """
    reader, writer = os.pipe()
    with open(reader, "rb") as held:
        subprocess.run(
            ["/bin/sh", "-c", "exec 3<&0; read _ <&3 &"],
            stdin=held,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            cwd="/",
            env={},
            start_new_session=True,
        )
    return writer


def _has_limits(folder: Path) -> bool:
    return any(_first_word(folder / name) not in ("", "max") for name in _LIMIT_FILES)


def _first_word(file: Path) -> str:
    with suppress(OSError, IndexError):
        return file.read_text().split()[0]
    return ""


def _ask(program: str, *words: str, of_user: bool) -> subprocess.CompletedProcess[str]:
    # After `su`, and under some desktops, the inherited variables name another bus than systemd's.
    environment = {"PATH": os.defpath, "XDG_RUNTIME_DIR": f"/run/user/{os.geteuid()}"}
    environment["PATH"] += os.pathsep + os.environ.get("PATH", "")
    command = [program, "--user" if of_user else "--system", *words]
    try:
        return subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            env=environment,
            timeout=_PATIENCE_SECONDS,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return subprocess.CompletedProcess(command, 1, "", str(error))
