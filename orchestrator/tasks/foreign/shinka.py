"""Reads a task written for ShinkaEvolve. Its launcher script is parsed for settings, never run."""

import ast
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from orchestrator.common import syntax
from orchestrator.common.errors import InputError
from orchestrator.common.files import read_text
from orchestrator.tasks.foreign.form import UNKNOWN, ForeignForm, ForeignSettings
from orchestrator.tasks.yaml_files import read_settings

INITIAL, EVALUATOR = "initial.py", "evaluate.py"
_LAUNCHERS = "run_evo*.py"
_IGNORED_ARGUMENTS = re.compile(r"\b(plotting_fn|early_stop_\w+|run_workers|max_workers_cap)\s*=")
_DURATION = re.compile(r"(\d+):(\d\d):(\d\d)")


def describe_shinka(folder: Path, chosen: Path | None) -> ForeignForm:
    launcher = min(folder.glob(_LAUNCHERS), default=None)
    script = read_text(launcher) if launcher else ""
    configs = sorted(folder.glob("shinka*.y*ml"))
    named = (path for path in configs if path.name in script)
    config = chosen or next(named, min(configs, default=None))
    values = {
        name.rpartition(".")[2]: value
        for name, value in (read_settings(config) if config else {}).items()
    }
    values |= _launcher_settings(launcher, script) if launcher else {}
    origins = [path.name for path in (launcher, config) if path]
    theirs = ForeignSettings(values, str(folder / " or ".join(origins)))
    ours = {
        "timeout": _timeout(theirs),
        "programs": theirs.take_positive("num_generations"),
        "max_cost": theirs.take_positive("max_api_costs"),
    }
    evaluator = _own_file(folder, theirs, "eval_program_path", EVALUATOR)
    extra = theirs.take("extra_cmd_args", dict, {})
    if not all(isinstance(value, str | int | float) for value in extra.values()):
        raise theirs.refusal("extra_cmd_args", "must hold only text and numbers")
    arguments = [word for key, value in extra.items() for word in (f"--{key}", str(value))]
    unused_arguments = sorted(set(_IGNORED_ARGUMENTS.findall(read_text(folder / evaluator))))
    return ForeignForm(
        framework="ShinkaEvolve",
        initial=_own_file(folder, theirs, "init_program_path", INITIAL),
        evaluator=evaluator,
        instructions=theirs.take("task_sys_msg", str, ""),
        harness="shinka",
        argument=[evaluator, *arguments],
        settings={name: value for name, value in ours.items() if value is not None},
        settings_files=origins,
        ignored=theirs.unused() + unused_arguments,
        leave_out=(_LAUNCHERS, "shinka*.y*ml", "results", "results_*/*", "evolution_db.sqlite*"),
        prints_private_metrics=True,
        other_configs=() if chosen else tuple(path.name for path in configs if path != config),
    )


def _timeout(theirs: ForeignSettings) -> int | None:
    time: str | int | None = theirs.take("time", str | int)
    if not isinstance(time, str):
        return time  # YAML reads an unquoted 1:30:00 as seconds.
    if not (parts := _DURATION.fullmatch(time)):
        raise theirs.refusal("time", "must be written as HH:MM:SS")
    return int(parts[1]) * 3600 + int(parts[2]) * 60 + int(parts[3])


def _own_file(folder: Path, theirs: ForeignSettings, name: str, default: str) -> str:
    """Launchers give paths from wherever they are started; the file is in the task's folder."""
    given = Path(theirs.take(name, str, default)).name
    return given if given.endswith(".py") and (folder / given).is_file() else default


def _launcher_settings(path: Path, script: str) -> dict[str, Any]:
    """The keywords of calls such as `EvolutionConfig(...)`, where their values are written out."""
    try:
        nodes = list(ast.walk(syntax.parse(script)))
    except (SyntaxError, ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid Python: {error}") from None
    names: dict[str, ast.expr] = {}
    given: dict[str, ast.expr] = {}
    for node in nodes:
        match node:
            case ast.Assign([ast.Name(name)], value) | ast.AnnAssign(
                ast.Name(name), _, ast.expr() as value
            ):
                names[name] = value
            case ast.Assign([ast.Subscript(ast.Subscript(), ast.Constant(str(name)))], value):
                given[name] = value  # As in config["evo_config"]["task_sys_msg"] = ...
            case ast.Call(ast.Name(name) | ast.Attribute(attr=name)) if name.endswith("Config"):
                given |= {keyword.arg: keyword.value for keyword in node.keywords if keyword.arg}
    return {name: _literal(value, names) for name, value in given.items()}


def _literal(node: ast.expr, names: dict[str, ast.expr]) -> object:
    """The value of a literal, or of a name for one."""
    if isinstance(node, ast.Name):
        node = names.get(node.id, node)
    match node:
        case ast.Call(ast.Attribute(ast.Constant(str(text)), "strip"), []):
            return text.strip()
        case ast.JoinedStr(parts):
            return "".join(_part(part, names) for part in parts)
    with suppress(ValueError, TypeError):
        return ast.literal_eval(node)
    return UNKNOWN


def _part(part: ast.expr, names: dict[str, ast.expr]) -> str:
    """A piece of an f-string, filled in if it names a constant."""
    value = part.value if isinstance(part, ast.FormattedValue) else part
    known = names.get(value.id) if isinstance(value, ast.Name) else value
    return str(known.value) if isinstance(known, ast.Constant) else ast.unparse(part)
