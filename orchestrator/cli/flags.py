"""Turns declared settings into a command's flags, and joins those with its `--config` file."""

import inspect
from collections.abc import Callable, Collection, Mapping
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option

from orchestrator.cli.output import note
from orchestrator.common.config import gather, refuse_unknown
from orchestrator.common.settings import Setting, declared
from orchestrator.linkpred.analysis.benchmark.settings import BenchmarkSettings
from orchestrator.linkpred.data.read_options import ReadOptions
from orchestrator.linkpred.prediction.settings import PredictionSettings
from orchestrator.runs.settings import RUN_GROUPS
from orchestrator.service.settings import ServiceSettings

Command = Callable[..., None]
Settings = dict[str, Any]
"""This holds what the file and the flags have set, by key."""
Json = Annotated[bool, Option("--json", help="Print the result as JSON.")]
RunFolder = Annotated[Path, Argument(metavar="RUN", help="The run's folder.")]
Program = Annotated[str, Argument(metavar="PROGRAM", help="A file, or a built-in method's name.")]

ALL_GROUPS = (*RUN_GROUPS, ServiceSettings, BenchmarkSettings, PredictionSettings, ReadOptions)
"""One file can hold the keys of all of these. Each command takes those that it has a use for."""
_Config = Annotated[
    Path | None,
    Option(metavar="FILE.toml", help="Settings, which flags override. See docs/settings.md."),
]


def with_settings(
    *groups: type[Any],
    no_flags: Collection[str] = (),
    helps: Mapping[str, str] | None = None,
    show_defaults: bool = True,
    has_config: bool = True,
) -> Callable[[Command], Command]:
    """Replace a command's parameter `settings` with `--config` and the flags of `groups`."""
    own = declared(*groups)
    # A command that has no other seed takes `seed` for that of its splits.
    old_names = {"split_seed": "seed"} if "split_seed" in own and "seed" not in own else {}
    flags = {
        key: _option(it, (helps or {}).get(key, it.help), old_names.get(key), show_defaults)
        for key, it in own.items()
        if it.flag is not None and key not in no_flags
    }

    def decorate(command: Command) -> Command:
        @wraps(command)
        def run(config: Path | None = None, **given: Any) -> None:
            from_flags = gather(None, {key: given.pop(key) for key in flags})
            command(**given, settings=_read(config, own, old_names) | from_flags)

        kept = [
            it for it in inspect.signature(command).parameters.values() if it.name != "settings"
        ]
        added = [
            inspect.Parameter(key, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=option)
            for key, option in (flags | ({"config": _Config} if has_config else {})).items()
        ]
        run.__signature__ = inspect.Signature([*kept, *added])  # type: ignore[attr-defined]
        run.__annotations__ = {it.name: it.annotation for it in (*kept, *added)}
        return run

    return decorate


def _read(config: Path | None, own: Collection[str], old_names: Mapping[str, str]) -> Settings:
    values = gather(config, {})
    refuse_unknown(values, [*own, *declared(*ALL_GROUPS)])
    for key, old in old_names.items():
        # In a file that is also a run's, it has its meaning there.
        if old in values and key not in values and values.keys() <= {old, *own}:
            note(
                f"{old} in {config} is read as {key}; rename it, and it means that in every command"
            )
            values[key] = values[old]
    return {key: value for key, value in values.items() if key in own}


def _option(it: Setting, help: str, old_name: str | None, show_default: bool) -> Any:
    flag = it.flag or f"--{it.name.replace('_', '-')}"
    kind: Any = {tuple[str, ...]: list[str], int | str: str}.get(it.type, it.type)
    if it.choices:
        kind = Literal[it.choices]
    elif kind is bool:
        flag += f"/--no-{flag[2:]}"
    elif kind == list[str]:
        help += " Repeatable."
    if show_default and it.shown_default != "none":
        help += f"  [default: {it.shown_default}]"
    names = (flag, f"--{old_name}") if old_name else (flag,)
    return Annotated[
        kind | None, Option(*names, metavar=None if it.choices else it.metavar, help=help)
    ]
