"""The user's own Python packages: where they come from, and where a local sandbox finds them."""

import hashlib
import importlib.metadata
import importlib.util
import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import structlog
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from orchestrator.common.cache import cache_folder
from orchestrator.common.errors import InputError, SandboxError, require

PYTHON = "/opt/venv/bin/python"
"""Where the interpreter is, inside a sandbox."""
_PROMISED = ("scipy", "networkx", "scikit-learn")
log = structlog.get_logger()


def wheels_folder() -> Path | None:
    """The folder that stands in for a package index, if the user has named one."""
    if not (name := os.environ.get("ANTEVOLVE_WHEELS")):
        return None
    folder = Path(name).resolve()
    require(any(folder.glob("*.whl")), f"ANTEVOLVE_WHEELS names {name}, which holds no wheels")
    return folder


def install_locally(packages: Sequence[str]) -> Path:
    """A folder that holds `packages` and what they need. Only the first call installs them."""
    wanted = repr((sorted(set(packages)), sysconfig.get_config_var("SOABI"), PYTHON))
    folder = cache_folder() / "packages" / hashlib.sha256(wanted.encode()).hexdigest()[:16]
    if folder.is_dir():
        return folder
    log.warning("installing packages for the sandbox, once", packages=" ".join(packages))
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder.parent) as staging:
            _install(packages, Path(staging, "packages"))
            _point_commands_inside(Path(staging, "packages", "bin"))
            Path(staging, "packages").rename(folder)
    except OSError as error:
        if not folder.is_dir():  # Otherwise another process got there first.
            raise SandboxError(f"cannot install packages in {folder.parent}: {error}") from None
    return folder


def conflicts(folder: Path) -> Iterator[str]:
    """Describe each library of the sandbox that a package in `folder` leaves unable to work."""
    found = importlib.metadata.distributions(path=[str(folder)])
    added = {canonicalize_name(package.name): package.version for package in found}
    for library in (name for name in _PROMISED if name not in added):
        for needed in map(Requirement, importlib.metadata.requires(library) or ()):
            version = added.get(canonicalize_name(needed.name))
            if version and not needed.marker and not needed.specifier.contains(version, True):
                yield f"{library} needs {needed}, not {version}; add --package {library} to use it"


def _install(packages: Sequence[str], target: Path) -> None:
    if importlib.util.find_spec("pip"):
        command = [sys.executable, "-m", "pip", "install", "--no-user"]
    elif uv := shutil.which("uv"):
        command = [uv, "pip", "install", "--python", sys.executable, "--compile-bytecode"]
    else:
        raise SandboxError("adding packages to the local sandbox needs pip or uv")
    # Only wheels: building from source would run the package's code outside the sandbox.
    command += ["--quiet", "--only-binary", ":all:", "--target", str(target)]
    if wheels := wheels_folder():
        command += ["--no-index", "--find-links", str(wheels)]
    result = subprocess.run(
        [*command, *packages],
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        errors="replace",
        cwd=target.parent,
        umask=0o022,  # Programs may run as another user.
    )
    if result.returncode:
        cause = "\n".join(result.stderr.strip().splitlines()[-3:])
        raise InputError(f"cannot install {' '.join(packages)}: {cause}")


def _point_commands_inside(folder: Path) -> None:
    """The installer makes each command start our interpreter, which a sandbox has elsewhere."""
    for command in filter(Path.is_file, folder.glob("*")):
        if (script := command.read_bytes()).startswith(b"#!"):
            command.write_bytes(script.replace(os.fsencode(sys.executable), PYTHON.encode(), 1))
