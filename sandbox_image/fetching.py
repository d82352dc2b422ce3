"""Sends back the files that a job left, once all of its processes are dead."""

import json
import os
from collections.abc import Iterator
from fnmatch import fnmatchcase

from sandbox_image import wire
from sandbox_image.buffer import Buffer

_CHUNK_BYTES = 1 << 20
_Pattern = tuple[str, ...]


def send_files(request: Buffer, replies: int) -> None:
    """Write one frame with as many of the matching files as the limits allow."""
    patterns = {tuple(pattern) for pattern in json.loads(request.take(request.size))}
    sizes: dict[str, int] = {}
    room, is_complete = wire.FETCH_BYTES, True
    for path, size in _matches("", patterns):
        if size <= room and len(sizes) < wire.FETCH_FILES:
            sizes[path], room = size, room - size
        else:
            is_complete = False
    header = json.dumps({"sizes": sizes, "is_complete": is_complete}, ensure_ascii=False).encode()
    length = wire.PREFIX_BYTES + len(header) + sum(sizes.values())
    wire.write_all(replies, wire.encode_length(length) + wire.encode_length(len(header)) + header)
    for path in sizes:
        with open(f"{wire.SCRATCH}/{path}", "rb") as file:
            while chunk := file.read(_CHUNK_BYTES):
                wire.write_all(replies, chunk)


def _matches(folder: str, patterns: set[_Pattern]) -> Iterator[tuple[str, int]]:
    """The path and size of each regular file that matches. No link is followed."""
    if not os.access(f"{wire.SCRATCH}/{folder}", os.R_OK | os.X_OK):
        return
    for entry in sorted(os.scandir(f"{wire.SCRATCH}/{folder}"), key=lambda entry: entry.name):
        path = folder + entry.name
        if not path.isprintable() or len(path.encode()) > wire.PATH_BYTES:
            continue
        rests = {rest for pattern in patterns for rest in _after(entry.name, pattern)}
        if entry.is_dir(follow_symlinks=False) and any(rests):
            yield from _matches(f"{path}/", rests)
        elif () in rests and path != wire.PROGRAM_FILE and _is_readable_file(entry):
            yield path, entry.stat().st_size


def _is_readable_file(entry: os.DirEntry[str]) -> bool:
    return entry.is_file(follow_symlinks=False) and os.access(entry.path, os.R_OK)


def _after(name: str, pattern: _Pattern) -> Iterator[_Pattern]:
    """What can be left of `pattern` once it has matched the next part of a path."""
    if pattern[:1] == ("**",):
        yield pattern
        yield from _after(name, pattern[1:] or ("*",))
    elif pattern and (name == pattern[0] or fnmatchcase(name, pattern[0])):
        yield pattern[1:]
