"""Reads and writes users' files, with errors that name the file and the cause."""

import codecs
import io
import os
import shutil
import sys
import tokenize
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from orchestrator.common.errors import InputError, require

_MIB = 1024**2


def read_bytes(path: Path | str, most: int = 256 * _MIB) -> bytes:
    """Read a file, or standard input for `-`."""
    try:
        if path == "-":
            content = sys.stdin.buffer.read(most + 1)
        else:
            with open(path, "rb") as file:
                content = file.read(most + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    require(len(content) <= most, f"{path} is larger than the limit of {most / _MIB:g} MiB")
    return content


def read_text(path: Path | str, most: int = 16 * _MIB) -> str:
    """Read a program or settings as UTF-8, or as its byte-order mark or coding line declares."""
    content = read_bytes(path, most)
    try:
        if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            encoding = "utf-16"
        else:
            encoding, _ = tokenize.detect_encoding(io.BytesIO(content).readline)
        return io.TextIOWrapper(io.BytesIO(content), encoding).read()
    except (SyntaxError, UnicodeError, LookupError) as error:
        raise InputError(f"cannot read {path} as text ({error}); save it as UTF-8") from None


@contextmanager
def writing(path: Path) -> Iterator[BinaryIO]:
    """Open a file that replaces `path` once it is whole. Links and devices are written through."""
    in_place = path.is_symlink() or (path.exists() and not path.is_file())
    draft = path if in_place else path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        try:
            with open(draft, "wb") as file:
                yield file
            if not in_place:
                with suppress(OSError):  # The file may be new, or its disk may keep no modes.
                    shutil.copymode(path, draft)
                draft.replace(path)
        finally:
            if not in_place:
                draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def write_text(path: Path, text: str) -> None:
    with writing(path) as file:
        file.write(text.encode(errors="backslashreplace"))


def is_locked(path: Path) -> bool:
    """Say whether a `FileLock` holds `path`. It is also true where that cannot be tried."""
    try:
        if sys.platform == "win32":
            from filelock import FileLock

            FileLock(path, blocking=False).acquire().lock.release()
        else:
            import fcntl

            with open(path, "rb") as file:  # Shared, or those who look would see each other.
                fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return not isinstance(error, FileNotFoundError)
    return False
