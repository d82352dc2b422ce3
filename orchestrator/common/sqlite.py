"""What the stores of runs and of the service share."""

import os
import sqlite3
from contextlib import closing
from pathlib import Path

from orchestrator.common.errors import require

_BUSY_SECONDS = 30


def connect(path: Path, *, read_only: bool) -> sqlite3.Connection:
    """Open a database for any thread. A statement outside a transaction takes effect at once."""
    # On read-only media SQLite cannot make the files that let readers and a writer share.
    is_frozen = not os.access(path.parent, os.W_OK) and not Path(f"{path}-wal").exists()
    mode = "mode=rwc" if not read_only else "immutable=1" if is_frozen else "mode=ro"
    return sqlite3.connect(
        f"{path.resolve().as_uri()}?{mode}",
        uri=True,
        timeout=_BUSY_SECONDS,
        isolation_level=None,
        check_same_thread=False,
    )


def format_of(
    database: sqlite3.Connection, path: Path, kind: str, application_id: int, newest: int
) -> int:
    """Return a store's format, or 0 for an empty database. Refuse a foreign or a newer one."""
    if not database.execute("SELECT 1 FROM sqlite_master").fetchall():
        return 0
    application, version = (
        database.execute(f"PRAGMA {name}").fetchone()[0]
        for name in ("application_id", "user_version")
    )
    require(application == application_id, f"{path} is not {kind}")
    require(
        version <= newest,
        f"{path.parent} has format version {version}, and this AntEvolve reads up to {newest}: "
        "it was written by a newer one, so upgrade",
    )
    return int(version)


def copy_database(source: Path, target: Path) -> None:
    """Copy it as it is at one moment, without holding up its writer. Raises `sqlite3.Error`."""
    with (
        closing(connect(source, read_only=True)) as live,
        closing(connect(target, read_only=False)) as copy,
    ):
        live.backup(copy)
        if (finding := copy.execute("PRAGMA quick_check").fetchone()[0]) != "ok":
            raise sqlite3.DatabaseError(f"{source.name} is damaged: {finding}")
