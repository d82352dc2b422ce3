"""Who may use the service: the holder of ANTEVOLVE_API_TOKEN, and the clients that a file names."""

import math
import re
import secrets
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from hashlib import sha256
from pathlib import Path
from threading import RLock
from typing import Any

import structlog
from filelock import FileLock

from orchestrator.common.config import build, refuse_unknown
from orchestrator.common.errors import InputError, require
from orchestrator.common.files import read_text, write_text
from orchestrator.common.settings import declared
from orchestrator.sandbox.capacity import Lane
from orchestrator.service.settings import ClientSettings

OPERATOR = "operator"
"""This names whoever holds ANTEVOLVE_API_TOKEN, and everyone where no token is needed."""
_NAME = re.compile(r"[A-Za-z0-9][\w.@-]{0,63}", re.ASCII)
_DIGEST = re.compile(r"[0-9a-fA-F]{64}")
_MOST_CLIENTS = 1000  # Each has series of its own among the metrics.
log = structlog.get_logger()


@dataclass(eq=False)
class Client:
    """There is one for each name while the process lives, so new settings reach work under way."""

    name: str
    settings: ClientSettings = field(default_factory=ClientSettings)
    lane: Lane = field(default_factory=Lane)

    def may_see(self, owner: str) -> bool:
        return self.settings.operator or owner == self.name


class Clients:
    """Follows the file as it changes. Any thread may use it."""

    def __init__(self, token: str | None = None, file: Path | None = None) -> None:
        self.need_tokens = bool(token or file)
        self.file_problem = ""
        """It says why the file is not in force. Its last good version then still is."""
        self._file, self._lock = file, RLock()
        self.operator = Client(OPERATOR, ClientSettings(operator=True))
        self._by_name = {OPERATOR: self.operator}
        self._of_variable = {_digest(token): self.operator} if token else {}
        self._by_digest = self._of_variable
        self._text = read_text(file) if file else None
        self._apply(self._text or "")

    def with_token(self, token: str) -> Client | None:
        # The time of a look-up can tell something of a digest, which tells nothing of a token.
        self.refresh()
        return self._by_digest.get(_digest(token)) if token else None

    def named(self, name: str) -> Client:
        """Find a client, also one that has left the file, whose work may still be stored."""
        with self._lock:
            return self._by_name.setdefault(name, Client(name))

    def current(self) -> set[Client]:
        return {self.operator, *self._by_digest.values()}

    def counts(self) -> dict[tuple[str, str], float]:
        """Return what current and former clients have used, by client and the count's name."""
        with self._lock:
            uses = {name: client.lane.use.copy() for name, client in self._by_name.items()}
        return {(client, name): it for client, use in uses.items() for name, it in use.items()}

    def refresh(self) -> None:
        if self._file is None:
            return
        with self._lock:
            last, self._text = self._text, None
            try:
                self._text = read_text(self._file)
                if self._text != last:
                    self._apply(self._text)
                    log.info("clients read", clients=len(self.current()) - 1)
            except InputError as error:
                if str(error) != self.file_problem:
                    log.error("the clients stay as they were", cause=str(error))
                self.file_problem = str(error)

    def _apply(self, text: str) -> None:
        by_digest = {}
        for name, (digest, settings) in _parse(text, self._file).items():
            client = by_digest[digest] = self.named(name)
            client.settings, client.lane.ceiling = settings, settings.sandboxes or math.inf
        self._by_digest, self.file_problem = self._of_variable | by_digest, ""


def add_client(file: Path, name: str, values: Mapping[str, Any]) -> str:
    """Add a client to `file`, which may be new, and return its token."""
    _check_name(name)
    build(ClientSettings, values)
    token = secrets.token_hex(32)
    lines = [f'["{name}"]' if re.search("[.@]", name) else f"[{name}]"]
    lines += [f'token_sha256 = "{_digest(token)}"']
    lines += [f"{key} = {str(value).lower()}" for key, value in values.items()]
    try:
        # Of two that added at once, one would hand out a token that the file lacks.
        with FileLock(file.parent / f".{file.name}.lock"):
            _append(file, name, "\n".join(lines))
    except OSError as error:
        raise InputError(f"cannot write {file}: {error.strerror}") from None
    return token


def _append(file: Path, name: str, table: str) -> None:
    text = read_text(file) if file.exists() else ""
    require(name not in _parse(text, file), f"{file} has a client {name}; remove its table first")
    text = f"{text.rstrip()}\n\n{table}\n".lstrip()
    _parse(text, file)
    write_text(file, text)


def _parse(text: str, file: Path | None) -> dict[str, tuple[str, ClientSettings]]:
    """Return each client's digest and settings, by name."""
    try:
        tables = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{file} is not valid TOML: {error}") from None
    require(len(tables) <= _MOST_CLIENTS, f"{file} has over {_MOST_CLIENTS:,} clients")
    clients, owners = {}, dict[str, str]()
    for name, table in tables.items():
        try:
            _check_name(name)
            digest, _ = clients[name] = _parse_table(table)
            owner = owners.setdefault(digest, name)
            require(owner == name, f"it has the same token as {owner}")
        except InputError as error:
            raise InputError(f"in {file}, the client {name!r:.80}: {error}") from None
    return clients


def _parse_table(table: object) -> tuple[str, ClientSettings]:
    if not isinstance(table, dict):
        raise InputError("it must be a table, such as [alice] with a token_sha256 below")
    values = {key.replace("-", "_"): value for key, value in table.items()}
    refuse_unknown(values, ["token_sha256", *declared(ClientSettings)])
    digest = values.get("token_sha256")
    require(
        isinstance(digest, str) and _DIGEST.fullmatch(digest),
        "token_sha256 must be the token's SHA-256 in hex; `antevolve add-client` makes both",
    )
    return str(digest).lower(), build(ClientSettings, values)


def _check_name(name: str) -> None:
    require(_NAME.fullmatch(name), "a name has up to 64 letters, digits and any of _ . @ -")
    require(name != OPERATOR, f"the name {OPERATOR} is kept for ANTEVOLVE_API_TOKEN")


def _digest(token: str) -> str:
    return sha256(token.encode(errors="replace")).hexdigest()
