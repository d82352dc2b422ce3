"""From flags and a TOML file to checked settings. A key has one name, wherever it is given."""

import dataclasses
import difflib
import json
import tomllib
from collections.abc import Callable, Collection, Mapping
from functools import cache
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

from pydantic import TypeAdapter, ValidationError

from orchestrator.common.errors import InputError
from orchestrator.common.files import read_text
from orchestrator.sandbox import Limits, Sandbox, SandboxSettings

Group = TypeVar("Group")
_adapter: Callable[[Any], TypeAdapter[Any]] = cache(TypeAdapter)


def gather(config: Path | None, flags: Mapping[str, object]) -> dict[str, Any]:
    """The file's values, overridden by the flags that were given."""
    try:
        from_file = tomllib.loads(read_text(config)) if config else {}
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{config} is not valid TOML: {error}") from None
    given = {key: value for key, value in flags.items() if value is not None and value != []}
    return {key.replace("-", "_"): value for key, value in from_file.items()} | given


def keys_of(*groups: type[Any]) -> list[str]:
    return [field.name for group in groups for field in dataclasses.fields(group)]


def refuse_unknown(values: Mapping[str, object], known: Collection[str]) -> None:
    for key, value in values.items():
        if key in known:
            continue
        if isinstance(value, dict):
            raise InputError(f"unknown table [{key}]: settings are top-level keys, named as flags")
        guesses = difflib.get_close_matches(key, known, n=1)
        hint = f"did you mean {guesses[0]!r}?" if guesses else f"known: {', '.join(sorted(known))}"
        raise InputError(f"unknown setting {key!r}; {hint}")


def build(group: type[Group], values: Mapping[str, object]) -> Group:
    """The settings dataclass `group`, from those of `values` that are its fields."""
    own = {key: values[key] for key in keys_of(group) if key in values}
    for field in dataclasses.fields(group):  # type: ignore[arg-type]
        if isinstance(field.default, tuple) and isinstance(own.get(field.name), str | PathLike):
            own[field.name] = [own[field.name]]
    try:
        # As JSON, so that strictness still lets a list be a tuple, and text a path.
        result: Group = _adapter(group).validate_json(json.dumps(own, default=str), strict=True)
    except ValidationError as error:
        problem = error.errors()[0]
        cause = problem.get("ctx", {}).get("error")
        if isinstance(cause, InputError):
            raise cause from None
        key = problem["loc"][0]
        raise InputError(f"{key} = {own[str(key)]!r:.80}: {problem['msg'].lower()}") from None
    return result


def to_json(group: object) -> dict[str, Any]:
    """The inverse of `build`."""
    return dict(json.loads(json.dumps(dataclasses.asdict(group), default=str)))  # type: ignore[call-overload]


def open_sandbox(config: Path | None, **flags: object) -> Sandbox:
    """The sandbox for a command that has no other settings. A run's settings file will do."""
    values = gather(config, flags)
    if not values.keys() <= set(keys_of(Limits, SandboxSettings)):
        from orchestrator.runs.settings import Settings

        refuse_unknown(values, Settings.known_keys())
    return Sandbox(build(Limits, values), build(SandboxSettings, values))
