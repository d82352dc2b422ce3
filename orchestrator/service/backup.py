"""Copies a service's state or a run's folder, also while it is in use."""

import os
import shutil
import sqlite3
import tempfile
from contextlib import closing, suppress
from pathlib import Path

from orchestrator.common.errors import InputError, require
from orchestrator.common.sqlite import copy_database
from orchestrator.evolution import reader as run_store
from orchestrator.service.jobs import store as service_store

_OF_THE_PROCESS = ("*.db-wal", "*.db-shm", "*.lock", ".*.part")


def back_up(source: Path, target: Path) -> None:
    """Make `target` a folder that can take the place of `source`.

    Only a whole backup gets that name. Each store in it is as it was at one moment.
    """
    is_service = (source / service_store.DATABASE).is_file()
    require(
        is_service or (source / run_store.DATABASE).is_file(),
        f"{source} is neither a service's state nor a run: it has no "
        f"{service_store.DATABASE} and no {run_store.DATABASE}",
    )
    require(not target.resolve().is_relative_to(source.resolve()), f"{target} is inside {source}")
    try:
        is_free = not target.exists() or (target.is_dir() and not any(target.iterdir()))
        require(is_free, f"{target} exists; a backup overwrites nothing")
        target = target.resolve()
        target.parent.mkdir(parents=True, exist_ok=True)
        # Only its owner can read it, as a run's store holds the secret of its hold-out.
        draft = Path(tempfile.mkdtemp(".part", f".{target.name}.", target.parent))
        try:
            (_copy_service if is_service else _copy_run)(source, draft)
            _flush(draft, *draft.rglob("*"))
            draft.replace(target)
            _flush(target.parent)
        finally:
            shutil.rmtree(draft, ignore_errors=True)
    except (OSError, sqlite3.Error) as error:
        raise InputError(f"cannot back {source} up to {target}: {error}") from None


def _copy_service(source: Path, target: Path) -> None:
    # The service's store comes first: a run that ends meanwhile is still wanted in the copy, and
    # is found to be finished. The other way round, it would be left half done.
    copy_database(source / service_store.DATABASE, target / service_store.DATABASE)
    with closing(sqlite3.connect(target / service_store.DATABASE)) as database:
        names = [Path(service_store.RUNS, it) for (it,) in database.execute("SELECT id FROM runs")]
    for name in names:
        try:
            if (source / name / run_store.DATABASE).exists():
                _copy_run(source / name, target / name)
        except (OSError, sqlite3.Error) as error:
            if (source / name).exists():
                raise OSError(f"{name}: {error}") from None
            shutil.rmtree(target / name, ignore_errors=True)  # It was deleted meanwhile.


def _copy_run(source: Path, target: Path) -> None:
    target.mkdir(parents=True, exist_ok=True)
    left_out = shutil.ignore_patterns(run_store.DATABASE, *_OF_THE_PROCESS)
    shutil.copytree(source, target, symlinks=True, ignore=left_out, dirs_exist_ok=True)
    target.chmod(0o700)
    copy_database(source / run_store.DATABASE, target / run_store.DATABASE)
    with suppress(InputError), run_store.RunReader(target) as reader:  # It may have no program yet.
        best = reader.best_source()  # The copied file may be older than the copied store.
        (target / run_store.BEST_PROGRAM).unlink(missing_ok=True)
        (target / run_store.BEST_PROGRAM).write_bytes(best.encode())
    for side_file in target.glob(f"{run_store.DATABASE}-*"):  # The reader has left them, empty.
        side_file.unlink()


def _flush(*paths: Path) -> None:
    for path in paths if os.name == "posix" else ():
        if not path.is_symlink():
            descriptor = os.open(path, os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)
