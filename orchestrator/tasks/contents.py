"""Which of a task folder's files go into a sandbox. Secrets and the output of old runs do not."""

import ast
import fnmatch
import hashlib
import json
import math
import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path, PurePosixPath

import structlog

from orchestrator.common import syntax
from orchestrator.common.errors import InputError, require
from orchestrator.common.files import read_bytes
from orchestrator.common.redaction import redact
from orchestrator.sandbox.limits import MIB, format_size
from orchestrator.tasks.own_outputs import is_unused_output
from orchestrator.tasks.yaml_files import without_keys

MOST_BYTES = 64 * MIB
MOST_FILES = 5000

_SECRETS = (
    *("*.env", "*.pem", "*.key", "id_rsa*", "id_ed25519*", "credentials*", "secrets.*"),
    *("*api_key*", "*apikey*", "service[-_]account*.json"),
)
_CLUTTER = (".*", "__pycache__", "node_modules", "openevolve_output*", "*.log", "*.ipynb")
# A folder that holds one of these is a virtual environment, or our state or ShinkaEvolve's.
_MARKS = ("pyvenv.cfg", "run.db", "service.db", "gen_0", "evolution_db.sqlite")
# What people keep beside a task, and edit or add while a run is paused.
_ASIDES = (".md", ".html", ".png", ".gif", ".pdf", ".out", ".toml", ".py")
log = structlog.get_logger()


def read_files(
    folder: Path, leave_out: Iterable[str] = (), outputs_until: float = -math.inf
) -> dict[str, bytes]:
    """Return the contents by relative path, without the paths that match `leave_out`.

    Our own outputs stay out too, but for those last written before the time `outputs_until`.
    """
    scripts = b"\n".join(read_bytes(path) for path in folder.glob("*.py") if _is_script(path))
    sizes: dict[str, int] = {}
    for path in _walk(folder, folder, tuple(leave_out)):
        if path.stat().st_mtime < outputs_until or not is_unused_output(path, scripts):
            sizes[path.relative_to(folder).as_posix()] = path.stat().st_size
        require(len(sizes) <= MOST_FILES, f"{folder} holds more than {MOST_FILES:,} files")
    if sum(sizes.values()) > MOST_BYTES:
        largest = max(sizes, key=sizes.__getitem__)
        raise InputError(
            f"{folder} holds more than the limit of {format_size(MOST_BYTES)}; "
            f"its largest file is {largest}, of {format_size(sizes[largest])}"
        )
    files = {}
    for name in sizes:
        content = without_keys(name, read_bytes(folder / name))
        if redact(text := content.decode("latin-1")) == text:
            files[name] = content
        else:
            log.warning(f"{name} is kept out of the sandbox: it holds your API key")
    return files


def importable(files: Iterable[str], initial_program: str) -> tuple[str, ...]:
    """Modules that are no lint error: those among `files`, and what the initial program imports.

    The latter may never be needed, like a plotting library. If one is, its absence is named then.
    """
    tops = {PurePosixPath(name).parts[0] for name in files if name.endswith(".py")}
    beside = {name for top in tops if (name := top.removesuffix(".py")).isidentifier()}
    return tuple(sorted(beside | (imports(initial_program) - sys.stdlib_module_names)))


def digest_of(files: Mapping[str, bytes], scripts: Iterable[str], settings: object) -> str:
    """Return a digest of all that scoring can depend on, starting from `scripts`.

    Top-level notes, pictures and programs count only if one of the scripts names them, directly
    or not: saving a report or the best program beside a task must not bar its run from resuming.
    """
    asides = {name for name in files if "/" not in name and name.endswith(_ASIDES)}
    counted = (files.keys() - asides) | set(scripts)
    waiting = [name for name in counted if name.endswith(".py")]
    while waiting:
        code = files[waiting.pop()].decode(errors="replace")
        modules = imports(code)
        named = {name for name in asides if name in code or name.removesuffix(".py") in modules}
        waiting += [name for name in named - counted if name.endswith(".py")]
        counted |= named
    digests = {name: hashlib.sha256(files[name]).hexdigest() for name in counted}
    return hashlib.sha256(json.dumps([digests, settings], sort_keys=True).encode()).hexdigest()


def _is_script(path: Path) -> bool:
    return path.is_file() and not path.is_symlink() and path.stat().st_size < MIB


def imports(source: str) -> set[str]:
    """Return the top-level packages that `source` imports anywhere."""
    try:
        nodes = list(ast.walk(syntax.parse(source)))
    except (SyntaxError, ValueError, RecursionError):
        return set()  # Running it reports this, with the line.
    names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    names += [node.module for node in nodes if isinstance(node, ast.ImportFrom) and node.module]
    return {name.partition(".")[0] for name in names}


def _walk(root: Path, folder: Path, leave_out: tuple[str, ...]) -> Iterator[Path]:
    try:
        paths = sorted(folder.iterdir())
    except OSError as error:
        raise InputError(f"cannot read {folder}: {error.strerror}") from None
    for path in paths:
        name = path.relative_to(root).as_posix()
        if _matches(path.name, _CLUTTER) or _matches(name, leave_out) or not name.isprintable():
            continue
        if _matches(path.name, _SECRETS):
            log.warning(f"{name} is kept out of the sandbox: by its name, it holds a secret")
        elif path.is_symlink():
            log.warning(f"{name} is kept out of the sandbox: it is a link; put a copy in its place")
        elif path.is_file():
            yield path
        elif path.is_dir() and not any(os.path.exists(path / mark) for mark in _MARKS):
            yield from _walk(root, path, leave_out)


def _matches(name: str, patterns: Iterable[str]) -> bool:
    return any(fnmatch.fnmatchcase(name.lower(), pattern) for pattern in patterns)
