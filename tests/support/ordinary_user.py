"""The local backend as it is for an ordinary user without cgroups, whoever runs the tests.

The backend lives in a process of that user, and the tests reach it through a proxy.
"""

import os
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from multiprocessing.managers import BaseManager
from pathlib import Path
from unittest.mock import patch

from orchestrator.sandbox import SandboxSettings
from orchestrator.sandbox.backends.local import own_cgroup
from orchestrator.sandbox.backends.local.backend import LocalBackend
from orchestrator.sandbox.backends.local.bubblewrap import find_bubblewrap
from orchestrator.sandbox.backends.local.cgroups import Cgroup

CHECKOUT = Path(__file__).parents[2]
_USER = 54321


def as_ordinary_user(*command):
    """`command`, under another user id if this is root, with this Python and checkout in reach."""
    if os.geteuid() != 0:
        return [*map(str, command)]
    needed = [Path(path).resolve() for path in (sys.base_prefix, sys.prefix, CHECKOUT)]
    closed = {folder for path in needed for folder in path.parents if not _is_open(folder)}
    # In a mount namespace of its own, a closed home shows only what is needed from it.
    mounts = [word for folder in sorted(closed) for word in ("--tmpfs", folder)]
    for path in needed:
        mounts += ["--dir", path.parent, "--ro-bind", path, path]
    become = ["setpriv", f"--reuid={_USER}", f"--regid={_USER}", "--clear-groups"]
    return [*map(str, [find_bubblewrap(), "--dev-bind", "/", "/", *mounts, *become, *command])]


def _is_open(folder):
    return folder.stat().st_mode & 0o001


class _Served(LocalBackend):
    def __init__(self):
        with patch.object(own_cgroup, "claim", return_value=(Cgroup({}, version=1), "a test")):
            super().__init__(SandboxSettings(sandbox="local"))

    def never_fork(self):
        self.templates.obstacle = "a test says so"

    def facts(self):
        names = (
            "name",
            "cpus",
            "memory_bytes",
            "enforcement",
            "needs_process_rlimit",
            "host_folders",
            "weakness",
        )
        return {name: getattr(self, name) for name in names}


def never_fork(backend):
    """Make a local backend, or the proxy of one, act as on a host that allows no forking."""
    (_Served.never_fork if isinstance(backend, LocalBackend) else type(backend).never_fork)(backend)


class _Manager(BaseManager):
    pass


_Manager.register("backend", _Served, method_to_typeid={"start": "container"})
_Manager.register("container", create_method=False)


@contextmanager
def ordinary_users_backend():
    key = os.urandom(16).hex()
    command = as_ordinary_user(sys.executable, "-m", __name__)
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, cwd=CHECKOUT) as server:
        print(key, file=server.stdin, flush=True)
        manager = _Manager(server.stdout.readline().strip(), key.encode())
        manager.connect()
        backend = manager.backend()
        vars(backend).update(backend.facts())
        yield backend


if __name__ == "__main__":
    from threading import Thread

    with tempfile.TemporaryDirectory(dir="/tmp") as folder:
        server = _Manager(f"{folder}/socket", input().encode()).get_server()
        Thread(target=server.serve_forever, daemon=True).start()
        print(server.address, flush=True)
        sys.stdin.read()
    os._exit(0)
