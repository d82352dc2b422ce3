"""Declares a setting once. Its flag, its check, its schema and its row in the manual follow."""

import dataclasses
import math
import operator
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from types import NoneType
from typing import Any, Literal, TypeVar, get_args, get_origin

from orchestrator.common.errors import require

Value = TypeVar("Value")
Bound = float | str | None
_HOLDS = {"least": operator.ge, "above": operator.gt, "most": operator.le, "below": operator.lt}
_WORDS = {"least": "at least", "above": "above", "most": "at most", "below": "below"}


@dataclass(frozen=True)
class Setting:
    """Holds what is declared about one field of a `SettingsGroup`. `setting` makes one."""

    help: str
    metavar: str = "N"
    least: Bound = None
    above: Bound = None
    most: Bound = None
    below: Bound = None
    measure: Callable[[Any], float] = lambda number: number
    """Turns a value or a bound into a number, where it may be text such as `2G`."""
    choices: tuple[str, ...] = ()
    otherwise: str = ""
    """Describes the default, where its value does not."""
    flag: str | None = ""
    """It names the flag, if that is not the setting's name. None leaves the setting to the file."""
    name: str = ""
    type: Any = None
    """This is the field's type, less `| None`."""
    default: Any = None

    @property
    def range(self) -> str:
        """Say in words which values are allowed, or nothing if any will do."""
        if self.choices:
            return f"one of {', '.join(self.choices)}"
        if self.least is not None and self.most is not None:
            return f"from {self.least} to {self.most}"
        if self.above is not None and self.below is not None:
            return f"between {self.above} and {self.below}"
        return " and ".join(f"{_WORDS[kind]} {bound}" for kind, bound in self._bounds())

    @property
    def shown_default(self) -> str:
        if self.otherwise or self.default in (None, (), {}):
            return self.otherwise or "none"
        if isinstance(self.default, tuple):
            return ", ".join(self.default)
        if isinstance(self.default, bool):
            return str(self.default).lower()
        return f"{self.default:g}" if isinstance(self.default, float) else str(self.default)

    def check(self, value: Any) -> None:
        """Raises `InputError` for a value outside the range."""
        if value is None and self.default is None:
            return
        is_finite = not isinstance(value, float) or math.isfinite(value)
        holds = (_HOLDS[kind](self.measure(value), self.measure(it)) for kind, it in self._bounds())
        is_allowed = value in self.choices if self.choices else is_finite and all(holds)
        require(is_allowed, f"{self.name} must be {self.range or 'a finite number'}")

    def _bounds(self) -> Iterator[tuple[str, Bound]]:
        return ((kind, bound) for kind in _HOLDS if (bound := getattr(self, kind)) is not None)


class SettingsGroup:
    """The base of frozen dataclasses whose fields are all made by `setting`."""

    def __post_init__(self) -> None:
        for name, declaration in declared(type(self)).items():
            declaration.check(getattr(self, name))


def setting(default: Value, help: str, metavar: str = "N", **details: Any) -> Value:
    """Declare a field of a `SettingsGroup`. `details` are further fields of `Setting`."""
    metadata = {Setting: Setting(help, metavar, default=default, **details)}
    if isinstance(default, dict):
        return dataclasses.field(default_factory=default.copy, metadata=metadata)  # type: ignore[return-value]
    return dataclasses.field(default=default, metadata=metadata)


def declared(*groups: type[Any]) -> dict[str, Setting]:
    """Return the settings of `groups`, by name."""
    return {field.name: _completed(field) for it in groups for field in dataclasses.fields(it)}


@cache
def _completed(field: dataclasses.Field[Any]) -> Setting:
    declaration: Setting = field.metadata[Setting]
    kind = get_args(field.type)[0] if NoneType in get_args(field.type) else field.type
    choices = get_args(kind) if get_origin(kind) is Literal else declaration.choices
    return dataclasses.replace(declaration, name=field.name, type=kind, choices=choices)
