"""Other frameworks' YAML settings, which often hold a provider's key."""

import re
from pathlib import Path, PurePosixPath
from typing import Any

import yaml

from orchestrator.common.errors import InputError, require
from orchestrator.common.files import read_text
from orchestrator.sandbox.limits import MIB

_SECRET_NAME = re.compile(
    r"(?i)(api.?keys?|access.?key|private.?key|secret(.?key)?|token|password|authorization)$"
)
_HOLDS_KEY = re.compile(rb"(?i)api.?key")


def read_settings(path: Path) -> dict[str, Any]:
    """The file's settings, with those in a section named `section.key`."""
    try:
        document = yaml.safe_load(read_text(path, MIB)) or {}
    except yaml.MarkedYAMLError as error:
        # The library's own message quotes the line, which may be the one with the key.
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(f"{path}{line}: not valid YAML: {error.problem}") from None
    except InputError:
        raise
    except (yaml.YAMLError, RecursionError, ValueError):
        raise InputError(f"{path} is not valid YAML") from None
    require(isinstance(document, dict), f"{path} must hold settings as `name: value`")
    settings: dict[str, Any] = {}
    for name, value in document.items():
        if isinstance(value, dict):
            settings |= {f"{name}.{key}": item for key, item in value.items()}
        else:
            settings[str(name)] = value
    return {name: value for name, value in settings.items() if value is not None}


def without_keys(name: str, content: bytes) -> bytes:
    """A YAML settings file without its secrets and comments; any other file as it is."""
    path = PurePosixPath(name.lower())
    if path.suffix not in (".yaml", ".yml"):
        return content
    if "config" not in name.lower() and not _HOLDS_KEY.search(content):
        return content
    try:
        documents = list(yaml.compose_all(content, yaml.SafeLoader))
        for document in documents:
            _blank_secrets(document, is_secret=False, seen=set())
        text: str = yaml.serialize_all(documents, allow_unicode=True)
    except (yaml.YAMLError, RecursionError):
        return b""
    return text.encode()


def _blank_secrets(node: yaml.Node, *, is_secret: bool, seen: set[tuple[int, bool]]) -> None:
    if (id(node), is_secret) in seen:  # Aliases can nest a node in itself, or a billion times over.
        return
    seen.add((id(node), is_secret))
    if isinstance(node, yaml.MappingNode):
        for key, value in node.value:
            is_named = isinstance(key.value, str) and bool(_SECRET_NAME.search(key.value))
            _blank_secrets(value, is_secret=is_secret or is_named, seen=seen)
    elif isinstance(node, yaml.SequenceNode):
        for item in node.value:
            _blank_secrets(item, is_secret=is_secret, seen=seen)
    elif is_secret and node.tag.endswith(":str"):
        node.value = ""
