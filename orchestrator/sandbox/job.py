"""What is sent into a sandbox."""

import io
import json
import tokenize
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import PurePosixPath

from orchestrator.common.errors import InputError, require
from orchestrator.sandbox.limits import KIB, MIB, Limits, format_size
from sandbox_image.wire import PATH_BYTES, PROGRAM_FILE, encode_length

_MOST_PATTERNS = 256
_MOST_COMMAND_BYTES = 128 * KIB  # The kernel's limit on one argument of a child.


@dataclass(frozen=True)
class Job:
    """A job runs in a process of its own, in a /tmp that holds only `source` and `files`."""

    source: str | bytes
    stdin: str | bytes = b""
    files: Mapping[str, str | bytes] = field(default_factory=dict)
    """Contents by relative path."""
    harness: str | None = None
    """The module in `sandbox_image.harnesses` to run. Without one, `source` runs as a script."""
    argument: object = None
    """JSON for the harness."""
    answer_limit: int = 8 * MIB
    """The most JSON that the harness may return."""
    args: Sequence[str] = ()
    """They follow the program's name in `sys.argv`."""
    env: Mapping[str, str] = field(default_factory=dict)
    """These variables are added to the program's environment."""
    fetch: Sequence[str] = ()
    """The files whose relative paths match one of these glob patterns come back."""

    def __post_init__(self) -> None:
        _check_command(self.args, self.env)
        _check_patterns(self.fetch)

    def encode_patterns(self) -> bytes:
        """Return the frame that chooses the files to fetch."""
        return json.dumps([PurePosixPath(pattern).parts for pattern in self.fetch]).encode()

    def check(self, limits: Limits) -> None:
        """Raise `InputError` if the job cannot be laid out within `limits`."""
        check_paths(self.files)
        contents = [self.source, self.stdin, *self.files.values()]
        size = sum(len(_bytes(content)) for content in contents)
        require(
            size <= limits.scratch_bytes,
            f"the source, input and files take {format_size(size)}, but the scratch folder holds "
            f"{format_size(limits.scratch_bytes)}; raise the scratch and memory limits",
        )

    def encode(self, limits: Limits) -> bytes:
        """Return the job's frame, after `check`."""
        self.check(limits)
        files = {name: _bytes(content) for name, content in self.files.items()}
        files[PROGRAM_FILE], stdin = _source_bytes(self.source), _bytes(self.stdin)
        contents = {
            "stdin": len(stdin),
            "files": {name: len(content) for name, content in files.items()},
            "harness": self.harness and f"sandbox_image.harnesses.{self.harness}",
            "argument": self.argument,
            "args": list(self.args),
            "env": dict(self.env),
        }
        header = json.dumps(contents).encode()
        return b"".join([encode_length(len(header)), header, stdin, *files.values()])


def _source_bytes(source: str | bytes) -> bytes:
    """Text goes back into the encoding that its coding line declares, if it has one."""
    encoded = _bytes(source)
    if isinstance(source, str):
        with suppress(SyntaxError, UnicodeError, LookupError):
            encoding, _ = tokenize.detect_encoding(io.BytesIO(encoded).readline)
            return encoded if encoding.startswith("utf-8") else source.encode(encoding)
    return encoded


def _bytes(content: str | bytes) -> bytes:
    is_data = isinstance(content, str | bytes | bytearray | memoryview)
    require(is_data, f"inputs and files must be text or bytes, not {type(content).__name__}")
    try:
        return content.encode() if isinstance(content, str) else content
    except UnicodeEncodeError as error:
        raise InputError(f"the text is not valid Unicode: {error}") from None


def _check_command(args: Sequence[str], env: Mapping[str, str]) -> None:
    require(_is_list(args), "args must be a list of strings")
    require(isinstance(env, Mapping), "env must map names to values")
    words = [*args, *env, *env.values()]
    for word in words:
        complaint = f"{word!r:.80} cannot be an argument or a variable: it must be text without NUL"
        require(isinstance(word, str) and b"\0" not in _bytes(word), complaint)
    for name in env:
        require(name and "=" not in name, f"{name!r:.80} cannot be the name of a variable")
    is_short = sum(len(_bytes(word)) + 1 for word in words) <= _MOST_COMMAND_BYTES
    require(is_short, f"args and env may take at most {format_size(_MOST_COMMAND_BYTES)}")


def _check_patterns(patterns: Sequence[str]) -> None:
    require(_is_list(patterns), "fetch must be a list of patterns")
    require(len(patterns) <= _MOST_PATTERNS, f"fetch takes at most {_MOST_PATTERNS} patterns")
    for pattern in patterns:
        complaint = f"{pattern!r:.80} is not a pattern of relative paths, such as out/*.png"
        require(isinstance(pattern, str) and _is_plain(pattern), complaint)


def _is_list(value: object) -> bool:
    return isinstance(value, Sequence) and not isinstance(value, str | bytes)


def _is_plain(name: str) -> bool:
    path = PurePosixPath(name)
    stays_inside = bool(path.name) and not path.is_absolute() and ".." not in path.parts
    is_short = name.isprintable() and len(name.encode()) <= PATH_BYTES
    return stays_inside and is_short and name.endswith(path.name)


def check_paths(names: Iterable[str]) -> None:
    """Raise `InputError` unless files of these names can lie together beside the program."""
    paths = {name: PurePosixPath(name) for name in names}
    folders = {folder for path in paths.values() for folder in path.parents}
    for name, path in paths.items():
        require(_is_plain(name), f"{name!r:.80} is not a plain relative path")
        require(path.parts[0] != PROGRAM_FILE, f"{PROGRAM_FILE} is the name of the program itself")
        require(path not in folders, f"{name!r} is both a file and a folder")
