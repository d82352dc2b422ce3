"""Carries files between this machine's folders and a sandbox, for `exec`."""

import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path, PurePosixPath

from orchestrator.common.errors import InputError, require
from orchestrator.common.files import read_bytes, writing
from orchestrator.sandbox.limits import format_size
from sandbox_image.wire import PROGRAM_FILE

_LEFT_OUT = (".git", "__pycache__")


def gather(paths: Sequence[Path], most_bytes: int) -> dict[str, bytes]:
    """Read files and folders, by the path that each is to have beside the program.

    A path below the working folder is kept, and any other is cut to its last part. A file that is
    named itself is also found under its bare name, unless another file has a claim to that.
    """
    sources: dict[str, Path] = {}
    for path in paths:
        for name, source in _entries(path):
            first = sources.setdefault(name, source)
            require(first.resolve() == source.resolve(), f"{first} and {source} have the same name")
    files, room = {}, most_bytes
    for name, source in sources.items():
        files[name] = read_bytes(source)
        room -= len(files[name])
        require(room >= 0, f"the files take more than the {format_size(most_bytes)} of scratch")
    named = [_place(path) for path in paths if not path.is_dir()]
    claims = [PROGRAM_FILE, *(place.name for place in set(named))]
    claims += {name.partition("/")[0] for name in files}
    aliases = (place for place in named if claims.count(place.name) == 1)
    return files | {place.name: files[str(place)] for place in aliases}


def save(files: Mapping[str, bytes], folder: Path) -> list[str]:
    """Write fetched files inside `folder`, never through a link, and return their paths."""
    for name in files:
        inside = folder.resolve() / name
        is_plain = os.path.realpath(inside) == str(inside) and inside.is_relative_to(
            folder.resolve()
        )
        require(is_plain, f"{folder / name} lies behind a link; no file was written")
    for name, content in files.items():
        try:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot write {folder / name}: {error.strerror}") from None
        with writing(folder / name) as file:
            file.write(content)
    return [str(folder / name) for name in files]


def _place(path: Path) -> PurePosixPath:
    if path.is_absolute() or ".." in path.parts:
        return PurePosixPath(Path(os.path.abspath(path)).name)
    return PurePosixPath(*path.parts)


def _entries(path: Path) -> Iterator[tuple[str, Path]]:
    if not path.is_dir():
        yield str(_place(path)), path
    for folder, subfolders, names in os.walk(path):
        subfolders[:] = sorted(name for name in subfolders if name not in _LEFT_OUT)
        for source in (Path(folder, name) for name in sorted(names)):
            name = str(_place(path).joinpath(*source.relative_to(path).parts))
            # A link in someone else's project could point at any file of this machine.
            if source.is_file() and not source.is_symlink() and name != PROGRAM_FILE:
                yield name, source
