"""From a path to text: archives, compression, encodings and line ends, known by their content."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO

from orchestrator.common.errors import InputError, require
from orchestrator.common.files import read_bytes

MOST_BYTES = 256 * 1024**2
EDGES_FILE, NODES_FILE = "edges.csv", "nodes.csv"
"""A network as Netzschleuder packs it."""
GRAPH_SUFFIXES = (".gml", ".graphml", ".gexf", ".net", ".paj", ".mtx", ".sif")

_ALWAYS_UNPACKED = 32 * 1024**2
_MOST_GROWTH = 200
_MOST_MEMBERS = 1000
_MOST_LAYERS = 3
_WORKBOOK = "xl/workbook.xml"
_OTHER_OFFICE_FILE = "this kind of spreadsheet or document is not read; save it as .xlsx or CSV"
_NOT_DATA = (".", "__", "readme", "license", "licence", "meta.", "ent.")
_NOT_DATA_SUFFIXES = (".md", ".py", ".toml", ".html", ".pdf", ".png", ".svg")
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_XML_ENCODING = re.compile(rb"<\?xml[^>]{0,80}encoding=[\"']([\w-]{1,40})")

Members = Mapping[str, Callable[[], bytes]]


def may_be_data(name: str) -> bool:
    """False for what travels beside networks: hidden files, notes, metadata and pictures."""
    return not name.lower().startswith(_NOT_DATA) and not name.lower().endswith(_NOT_DATA_SUFFIXES)


def load(path: Path) -> dict[str, bytes]:
    """A file's content by its name; or the two files of a Netzschleuder folder."""
    if not path.is_dir():
        return {path.name: read_bytes("-" if str(path) == "-" else path, MOST_BYTES)}
    names = (EDGES_FILE, NODES_FILE)
    require(
        all((path / name).is_file() for name in names),
        f"{path} is a folder without {EDGES_FILE} and {NODES_FILE}; name one network file",
    )
    return {name: read_bytes(path / name, MOST_BYTES) for name in names}


def unpack(files: dict[str, bytes]) -> dict[str, bytes]:
    """What `load` gave, out of its archive or compression. Nothing is written to disk."""
    packed_size = sum(map(len, files.values()))
    room = min(MOST_BYTES, max(_ALWAYS_UNPACKED, _MOST_GROWTH * packed_size))
    for _ in range(_MOST_LAYERS + 1):
        name, content = next(iter(files.items()))
        try:
            members = _members(name, content, room) if len(files) == 1 else None
            if members is None:
                return files
            files = {PurePosixPath(member).name: members[member]() for member in _choose(members)}
        except InputError:
            raise
        # zipfile raises the further kinds for passwords, unknown methods and bad offsets.
        except (*_DAMAGE, RuntimeError, ValueError, MemoryError) as error:
            raise InputError(f"it is damaged or cannot be unpacked: {error!s:.120}") from None
    raise InputError(f"it is packed more than {_MOST_LAYERS} times over")


def is_workbook(content: bytes) -> bool:
    """Tell whether what `unpack` gave is an Excel workbook, the one archive that it leaves shut."""
    return content.startswith(b"PK\x03\x04")


def decode(content: bytes, encoding: str | None, notes: list[str]) -> str:
    """The text, with plain line ends. A guessed code page is recorded in `notes`."""
    encoding = encoding or _evident_encoding(content)
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeError as error:
        if encoding or _is_mostly_utf8(content):
            line = content[: getattr(error, "start", 0)].count(b"\n") + 1
            raise InputError(
                f"line {line}: the text is not valid {encoding or 'UTF-8'} (see --encoding)"
            ) from None
        text = _decode_legacy(content, notes)
    require("\0" not in text, "it is not a text file; save the network as CSV, GraphML or GML")
    return text.replace("\ufeff", "").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _evident_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    even, odd = content[0:400:2], content[1:400:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > len(high) / 4 and low.count(0) < len(low) / 20:
            return encoding
    return None


def _is_mostly_utf8(content: bytes) -> bool:
    """Read in a code page for the sake of a stray byte, its other letters would be garbled."""
    text = content.decode(errors="replace")
    return len(text) - len(text.encode("ascii", "ignore")) >= 2 * text.count("\ufffd")


def _decode_legacy(content: bytes, notes: list[str]) -> str:
    declared = _XML_ENCODING.match(content)
    try:
        if declared and not declared[1].lower().startswith(b"utf"):
            return content.decode(declared[1].decode())
        notes.append("read as Windows-1252, as it is not UTF-8 (see --encoding)")
        return content.decode("cp1252")
    except (UnicodeError, LookupError):
        raise InputError(
            "it is not text in UTF-8, UTF-16 or Windows-1252; save it as UTF-8, or give --encoding"
        ) from None


def _members(name: str, content: bytes, room: int) -> Members | None:
    """How to read each file inside `content`, or None if it is not packed."""
    stream, inner = io.BytesIO(content), re.sub(r"(?i)\.(gz|bz2|xz)$", "", name)
    if content.startswith(b"\x1f\x8b"):
        return {inner: lambda: _read(gzip.open(stream), room)}
    if re.match(rb"BZh[1-9](1AY&SY|\x17rE8P)", content):
        return {inner: lambda: _read(bz2.open(stream), room)}
    if content.startswith(b"\xfd7zXZ\0"):
        return {inner: lambda: _read(lzma.open(stream), room)}
    if content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        archive = zipfile.ZipFile(stream)
        if _WORKBOOK in archive.namelist():
            size = sum(item.file_size for item in archive.infolist())
            require(size <= room, f"it unpacks to more than the limit of {room >> 20} MiB")
            return None
        require(
            not {"[Content_Types].xml", "mimetype"} & set(archive.namelist()),
            _OTHER_OFFICE_FILE,
        )
        files = [item for item in archive.infolist() if not item.is_dir()]
        return {item.filename: partial(_read_zipped, archive, item, room) for item in files}
    require(not content.startswith(b"\xd0\xcf\x11\xe0"), _OTHER_OFFICE_FILE)
    if content[257:262] == b"ustar" and b"\0" in content[:257]:
        return _tar_members(tarfile.TarFile(fileobj=stream), room)
    return None


def _tar_members(archive: tarfile.TarFile, room: int) -> Members:
    members = {}
    for count, item in enumerate(archive):
        require(count < _MOST_MEMBERS, f"it holds more than {_MOST_MEMBERS} files")
        if item.isfile() and (file := archive.extractfile(item)):
            members[item.name] = partial(_read, file, room)
    return members


def _read_zipped(archive: zipfile.ZipFile, item: zipfile.ZipInfo, room: int) -> bytes:
    # For its other methods, zipfile unpacks a whole block however little is asked for.
    require(
        item.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED),
        "it uses a rare kind of zip compression; unpack it first",
    )
    return _read(archive.open(item), room)


def _read(file: IO[bytes] | io.BufferedIOBase, room: int) -> bytes:
    with file:
        content = file.read(room + 1)
    require(len(content) <= room, f"it unpacks to more than the limit of {room >> 20} MiB")
    return content


def _choose(members: Members) -> list[str]:
    if len(members) == 1:
        return list(members)
    paths = {name: PurePosixPath(name) for name in members}
    names = [name for name, path in paths.items() if may_be_data(path.name)]
    edges = [name for name in names if paths[name].name == EDGES_FILE]
    if len(edges) == 1:
        return edges + [
            name for name in names if paths[name] == paths[edges[0]].parent / NODES_FILE
        ]
    konect = [name for name in names if paths[name].name.startswith("out.")]
    graphs = [name for name in names if name.lower().endswith(GRAPH_SUFFIXES)]
    likeliest = konect or graphs or names
    require(likeliest, "the archive holds no network")
    require(
        len(likeliest) == 1,
        f"the archive holds several files ({', '.join(likeliest)!s:.200}); unpack it and name one",
    )
    return likeliest
