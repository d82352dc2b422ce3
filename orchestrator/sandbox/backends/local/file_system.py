"""What a local sandbox sees of the host: Python and libraries, and nothing of AntEvolve's own."""

import os
import secrets
import site
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

import sandbox_image
from orchestrator.common.cache import cache_folders
from orchestrator.sandbox.backend import NOBODY, account_files, runner_environment
from orchestrator.sandbox.backends.local import bubblewrap
from orchestrator.sandbox.backends.local.packages import PYTHON
from orchestrator.sandbox.limits import Limits
from sandbox_image.wire import ACCOUNTS

_VERSIONED_NAME = f"python{sys.version_info.major}.{sys.version_info.minor}"
_VENV = Path(PYTHON).parents[1]
_OWN_FOLDER = Path(__file__).resolve().parents[3]
_PACKAGE = _OWN_FOLDER.name
_FONT_SETTINGS = '<fontconfig><cachedir prefix="xdg">fontconfig</cachedir></fontconfig>'


class FileSystem:
    """Shows this interpreter and its packages under /opt, so that no path of the user's appears."""

    def __init__(self, extra_packages: Sequence[Path]) -> None:
        self.arguments = list(bubblewrap.system_mounts())
        self._shown = [(Path(path).resolve(), Path(path)) for path in bubblewrap.system_folders()]
        commands = [f"/opt/packages/{index}/bin" for index in range(len(extra_packages))]
        self._environment = {"PATH": ":".join([f"{_VENV}/bin", *commands, "/usr/bin", "/bin"])}
        executable = self._show_interpreter()
        self._show(Path(sandbox_image.__file__).resolve().parent, "/opt/antevolve/sandbox_image")
        search_path = ["/opt/antevolve"]
        for index, packages in enumerate([*extra_packages, *_site_folders()]):
            search_path.append(f"/opt/packages/{index}")
            self._show_packages(packages.resolve(), search_path[-1])
        self._cover_secrets()
        site_packages = f"{_VENV}/lib/{_VERSIONED_NAME}/site-packages"
        for folder in (site_packages, "/etc/fonts", ACCOUNTS):
            self.arguments += ["--dir", folder]
        for name in ("passwd", "group"):
            self.arguments += ["--symlink", f"{ACCOUNTS}/{name}", f"/etc/{name}"]
        self.files = {
            f"{_VENV}/pyvenv.cfg": f"home = {executable.parent}\n"
            "include-system-site-packages = false\n",
            f"{site_packages}/paths.pth": "\n".join(search_path),
            "/etc/fonts/fonts.conf": _FONT_SETTINGS,
        }

    @property
    def host_folders(self) -> tuple[Path, ...]:
        return tuple(source for source, _ in self._shown)

    def command(self, limits: Limits) -> list[str]:
        """Return the last arguments: the scratch folders, the environment, and Python."""
        arguments = ["--proc", "/proc", "--dev", "/dev"]
        for folder in ("/tmp", "/dev/shm"):
            arguments += ["--perms", "1777", "--size", str(limits.scratch_bytes), "--tmpfs", folder]
        arguments += ["--remount-ro", "/dev", "--remount-ro", "/", "--chdir", "/", "--clearenv"]
        for name, value in {**runner_environment(limits), **self._environment}.items():
            arguments += ["--setenv", name, value]
        return [*arguments, PYTHON]

    def _show(self, source: Path, target: Path | str) -> None:
        self.arguments += bubblewrap.bind(source, target)
        self._shown.append((source.resolve(), Path(target)))

    def _show_interpreter(self) -> Path:
        base, executable = Path(sys.base_prefix).resolve(), Path(sys.executable).resolve()
        if not executable.is_relative_to(base):  # A virtual environment made of copies.
            executable = base / "bin" / _VERSIONED_NAME
        if not any(map(executable.is_relative_to, self.host_folders)):
            inside = Path("/opt/python") / executable.relative_to(base)
            self._show(executable, inside)
            for folder in {"lib", sys.platlibdir}:
                self._show(base / folder, f"/opt/python/{folder}")
            self._environment["LD_LIBRARY_PATH"] = "/opt/python/lib"
            executable = inside
        self.arguments += ["--dir", f"{_VENV}/bin"]
        for name in ("python", "python3"):
            self.arguments += ["--symlink", str(executable), f"{_VENV}/bin/{name}"]
        return executable

    def _show_packages(self, folder: Path, target: str) -> None:
        if not _is_antevolve(folder / _PACKAGE):
            self._show(folder, target)
            return
        # A covered folder could still be imported, as an empty package. So link to all the others.
        self._show(folder, f"{target}.all")
        self.arguments += ["--dir", target]
        for name in sorted({*os.listdir(folder)} - {_PACKAGE}):
            self.arguments += ["--symlink", f"{target}.all/{name}", f"{target}/{name}"]

    def _cover_secrets(self) -> None:
        covered = set()
        for secret in self._secrets():
            for source, target in self._shown:
                if secret.is_relative_to(source) and _can_be_covered(secret):
                    covered.add(target / secret.relative_to(source))
        for path in sorted(covered):
            if covered.isdisjoint(path.parents):
                self.arguments += ["--tmpfs", str(path), "--remount-ro", str(path)]

    def _secrets(self) -> Iterator[Path]:
        """The cache, this package, and any other installation of it in a folder that is shown."""
        yield from (folder.resolve() for folder in cache_folders())
        yield _OWN_FOLDER
        for source in self.host_folders:
            copies = (source / _PACKAGE, *source.glob(f"python*/*-packages/{_PACKAGE}"))
            yield from (copy.resolve() for copy in copies if _is_antevolve(copy))


def accounts() -> dict[str, str]:
    """Return a new container's `passwd` and `group`. Root's runner becomes the user named there."""
    # RLIMIT_NPROC counts by user across the host, so each of root's sandboxes has an id of its own.
    return account_files(2**30 + secrets.randbits(24) if os.geteuid() == 0 else NOBODY)


def _is_antevolve(package: Path) -> bool:
    return os.path.isfile(package / "sandbox" / "sandbox.py")


def _can_be_covered(folder: Path) -> bool:
    """A cache that is not there yet may be filled later. One that we cannot make will not be."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return False
    return True


def _site_folders() -> list[Path]:
    """Where installed packages are, in the order of import; never a checkout or the user's code."""
    known = {*site.getsitepackages(), site.getusersitepackages()}
    folders = (Path(entry).resolve() for entry in sys.path if entry in known)
    return [folder for folder in dict.fromkeys(folders) if folder.is_dir()]
