"""From flags and a TOML file to checked settings. A key has one name, wherever it is given."""

import dataclasses
import difflib
import json
import os
import tomllib
from collections.abc import Collection, Mapping
from functools import cache
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar, cast

from orchestrator.common.errors import InputError
from orchestrator.common.files import read_text
from orchestrator.common.settings import declared

Group = TypeVar("Group")


def gather(config: Path | None, flags: Mapping[str, object]) -> dict[str, Any]:
    """Return the file's values, overridden by the flags that were given."""
    try:
        from_file = tomllib.loads(read_text(config)) if config else {}
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{config} is not valid TOML: {error}") from None
    given = {key: value for key, value in flags.items() if value is not None and value != []}
    return {key.replace("-", "_"): value for key, value in from_file.items()} | given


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
    """Make the settings dataclass `group` from those of `values` that are its fields."""
    from pydantic import ValidationError  # Late, since `--help` reads the declarations.

    own = {key: values[key] for key in declared(group) if key in values}
    for key, value in own.items():
        if isinstance(declared(group)[key].default, tuple) and isinstance(value, str | PathLike):
            own[key] = [value]
    try:
        # As JSON, so that strictness still lets a list be a tuple, and text a path.
        result: Group = _adapter(cast(Any, group)).validate_json(
            json.dumps(own, default=_as_text), strict=True
        )
    except ValidationError as error:
        problem = error.errors()[0]
        cause = problem.get("ctx", {}).get("error")
        if isinstance(cause, InputError):
            raise cause from None
        key = str(problem["loc"][0])
        raise InputError(f"{key} = {own[key]!r:.80}: {problem['msg'].lower()}") from None
    return result


def to_json(group: object) -> dict[str, Any]:
    """Return the values from which `build` would make `group`."""
    return dict(json.loads(json.dumps(dataclasses.asdict(group), default=str)))  # type: ignore[call-overload]


@cache
def _adapter(group: Any) -> Any:
    from pydantic import TypeAdapter

    return TypeAdapter(group)


def _as_text(value: object) -> str:
    """A path stays one, though `Path("./quick")` prints as the name of a built-in."""
    return os.path.join(os.curdir, value) if isinstance(value, PathLike) else str(value)
