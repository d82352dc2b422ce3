"""What another framework's files say about a task."""

import math
from dataclasses import dataclass
from typing import Any

from orchestrator.common.errors import InputError

UNKNOWN = object()
"""The value of a setting that only running a script would tell. It counts as ignored."""


@dataclass(frozen=True)
class ForeignForm:
    framework: str
    initial: str
    evaluator: str
    instructions: str
    harness: str
    """Also the name under which evaluators import the framework."""
    argument: object
    settings: dict[str, object]
    """Those that have an equivalent, under our names."""
    settings_files: list[str]
    ignored: list[str]
    leave_out: tuple[str, ...] = ()
    """Patterns of paths that the evaluator does not need."""
    prints_private_metrics: bool = False
    stages: int = 1
    """So many stages may run, each with the whole time limit."""
    other_configs: tuple[str, ...] = ()


class ForeignSettings:
    """Another framework's settings. Those that are never taken are the ones to name as ignored."""

    def __init__(self, values: dict[str, Any], origin: str) -> None:
        self._values, self._origin = dict(values), origin

    def take(self, name: str, kind: Any, default: Any = None) -> Any:
        value = None if self.peek(name) is UNKNOWN else self._values.pop(name, None)
        if value is not None and not isinstance(value, kind):
            raise self.refusal(name, f"cannot be a {type(value).__name__}")
        return default if value is None else value

    def take_positive(self, name: str) -> float | None:
        value: float | None = self.take(name, int | float)
        if value is not None and (isinstance(value, bool) or not 0 < value < math.inf):
            raise self.refusal(name, "must be a number above 0")
        return value

    def peek(self, name: str) -> object:
        return self._values.get(name)

    def refusal(self, name: str, complaint: str) -> InputError:
        return InputError(f"{self._origin}: {name} {complaint}")

    def unused(self) -> list[str]:
        return sorted(self._values)
