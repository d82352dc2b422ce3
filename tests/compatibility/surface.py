"""Describes the public surface, in a form in which "still works" is a comparison of sets.

Each command, route, metric and Python name has an entry. A later release keeps all that the entry
`has`, and adds nothing to what it `requires`.
"""

import ast
import dataclasses
import enum
import importlib
import inspect
import pkgutil
import typing
from inspect import Parameter

import typer
from prometheus_client.parser import text_string_to_metric_families

import orchestrator.cli
import sandbox_image.predictors
from tests.support.model_server import Hang, Say, fenced
from tests.support.runs import PATIENCE, program
from tests.support.sandboxes import eventually

_SAMPLE = ("--data", "ring.txt", "--repeats", 2)
JSON_COMMANDS = {
    "exec": ("initial.py",),
    "evaluate": ("neighbours.py", *_SAMPLE),
    "predict": ("ring.txt", "--method", "neighbours.py", "--top", 2),
    "audit": ("neighbours.py", *_SAMPLE, "--max-links", 1000),
    "features": ("ae-gemini", *_SAMPLE),
    "doctor": (),
}
"""The JSON of the other commands is compared, with its values, on the released stores."""
# Users read these and never build them, so they may gain fields that have no default.
_RESULTS = ("orchestrator:Evaluation", "orchestrator:Execution", "orchestrator:Summary")
_PROTOCOLS = ("__call__", "__enter__", "__exit__", "__aenter__", "__aexit__")


def entry(has=(), requires=()):
    return {"has": sorted(set(has)), "requires": sorted(set(requires))}


def breaches(released, now):
    found = [f"{name} is gone" for name in released if name not in now]
    for name in sorted(released.keys() & now.keys()):
        old, new = released[name], now[name]
        found += [f"{name} has lost {it}" for it in old["has"] if it not in new["has"]]
        found += [
            f"{name} now requires {it}" for it in new["requires"] if it not in old["requires"]
        ]
    return found


def commands():
    group = typer.main.get_command(orchestrator.cli.app)
    context = typer.Context(group, **group.context_settings)
    found = {"antevolve": _command(group, context)}
    for name in group.list_commands(context):
        command = group.get_command(context, name)
        found[name] = _command(command, typer.Context(command, parent=context))
    return found


def _command(command, context):
    has, requires, position = [], [], 0
    for parameter in command.get_params(context):
        if parameter.param_type_name == "argument":
            # Nobody types an argument's name, but its name in the help shows a change of order.
            names = [f"argument {position} {(parameter.metavar or parameter.name).strip('[].')}"]
            position += 1
        else:
            value = "" if parameter.is_flag else " VALUE"
            names = [name + value for name in (*parameter.opts, *parameter.secondary_opts)]
        has += names
        requires += names if parameter.required else []
        if parameter.multiple or parameter.nargs == -1:
            has += [f"{name} repeated" for name in names]
        choices = _choices(parameter.type_descriptor.annotation)
        has += [name.replace("VALUE", choice) for name in names for choice in choices]
    return entry(has, requires)


def _choices(annotation):
    if typing.get_origin(annotation) is typing.Literal:
        return [str(it) for it in typing.get_args(annotation)]
    if isinstance(annotation, enum.EnumType):
        return [str(it.value) for it in annotation]
    return [choice for it in typing.get_args(annotation) for choice in _choices(it)]


def json_fields(user, command):
    answer = user.json(command, *JSON_COMMANDS[command], "--sandbox", "local", "--json")
    return {command: entry(_paths(answer))}


def _paths(value, place=""):
    if isinstance(value, dict):
        for key, item in value.items():
            yield f"{place}.{key}"
            yield from _paths(item, f"{place}.{key}")
    elif isinstance(value, list):
        for item in value:
            yield from _paths(item, f"{place}[]")


def service(user):
    """The routes and metrics of a service that has done a little of everything."""
    user.model.script(Say(fenced(program(1)), cost=0.25), Hang())
    with user.service(data="ring.txt", **user.model.settings("openai")) as server:
        server.post("/v1/executions", {"source": "pass"})
        server.result(server.post("/v1/evaluations", {"source": program(2)}))
        server.start_run(flows=1, initial_source=program(0))
        assert eventually(lambda: len(user.model.calls) == 2, PATIENCE)
        routes = _routes(server.get("/openapi.json").json)
        return {"routes": routes, "metrics": _metrics(server.get("/metrics").text)}


def _metrics(exposition):
    return {
        family.name: entry(
            [f"type {family.type}"]
            + [f"sample {sample.name}" for sample in family.samples]
            + [f"label {label}" for sample in family.samples for label in sample.labels]
        )
        for family in text_string_to_metric_families(exposition)
        if family.name.startswith("antevolve_") and not family.name.endswith("_created")
    }


def _routes(document):
    found = {}
    for path, methods in document["paths"].items():
        # No client sends the name of a part of the path.
        path = "/".join("{}" if part.startswith("{") else part for part in path.split("/"))
        for method, operation in methods.items():
            body = operation.get("requestBody", {})
            facts = list(_content(body, "request", document))
            requires = [it for it in facts if it.endswith(" required")]
            has = [it for it in facts if it not in requires]
            requires += ["a body"] if body.get("required") else []
            for parameter in operation.get("parameters", []):
                if parameter["in"] != "path":
                    has.append(name := f"{parameter['in']} {parameter['name']}")
                    requires += [name] if parameter.get("required") else []
            for code, answer in operation["responses"].items():
                has += [code, *_content(answer, code, document)]
            found[f"{method.upper()} {path}"] = entry(has, requires)
    return found


def _content(body, place, document):
    for content in body.get("content", {}).values():
        yield from _schema(content.get("schema", {}), place, document)


def _schema(schema, place, document):
    """Fields with their types and choices. The names of the schemas themselves may change."""
    if "$ref" in schema:
        schema = document["components"]["schemas"][schema["$ref"].rpartition("/")[2]]
    if "type" in schema:
        yield f"{place}: {schema['type']}"
    for choice in [schema["const"]] if "const" in schema else schema.get("enum", []):
        yield f"{place} = {choice}"
    if place.startswith("request"):
        yield from (f"{place}.{name} required" for name in schema.get("required", []))
    for name, field in schema.get("properties", {}).items():
        yield from _schema(field, f"{place}.{name}", document)
    if "items" in schema:
        yield from _schema(schema["items"], f"{place}[]", document)
    for key in ("anyOf", "oneOf", "allOf"):
        for alternative in schema.get(key, []):
            yield from _schema(alternative, place, document)


def public_names():
    """As `module:name`. Of the feature library, what each module defines itself."""
    names = [f"orchestrator:{name}" for name in orchestrator.__all__]
    for found in pkgutil.iter_modules(sandbox_image.predictors.__path__):
        module = importlib.import_module(f"sandbox_image.predictors.{found.name}")
        for node in ast.parse(inspect.getsource(module)).body:
            targets = getattr(node, "targets", [getattr(node, "target", None)])
            parts = [part for target in targets if target for part in ast.walk(target)]
            own = [part.id for part in parts if isinstance(part, ast.Name)]
            own += [node.name] if isinstance(node, ast.FunctionDef | ast.ClassDef) else []
            names += [f"{module.__name__}:{name}" for name in own if not name.startswith("_")]
    return names


def python_names(names):
    """Those of `names` that can be imported, wherever they are defined, and their methods."""
    found = {}
    for name in names:
        module, attribute = name.split(":")
        if not hasattr(module := importlib.import_module(module), attribute):
            continue
        value = getattr(module, attribute)
        if inspect.isclass(value) and not typing.get_origin(value):
            found |= _class(name, value)
        else:
            found[name] = (
                _signature(value) if inspect.isfunction(inspect.unwrap(value)) else entry()
            )
    return found


def _class(name, cls):
    ours = [it for it in cls.__mro__ if it.__module__.startswith(("orchestrator", "sandbox_image"))]
    members = {key for it in ours for key in vars(it) if key[0] != "_" or key in _PROTOCOLS}
    found = {
        f"{name}.{key}": _signature(getattr(cls, key))
        for key in members
        if callable(getattr(cls, key, None)) and key not in _PROTOCOLS
    }
    has = [f".{key}" for key in members] + list(_fields(cls))
    has += [f"is {base}" for base in _public_bases(cls)]
    if name.endswith(":Graph"):  # Its constructor sets attributes that programs read.
        has += [f".{key}" for key in vars(cls(2, [[0, 1]])) if key[0] != "_"]
    if issubclass(cls, enum.Enum):
        has += [f".{member.name} = {member.value}" for member in cls]
    elif ours and not issubclass(cls, Exception) and name not in _RESULTS:
        found[f"{name}.__init__"] = _signature(cls)
    return found | {name: entry(has)}


def _public_bases(cls):
    bases = (orchestrator.AntEvolveError, Exception, ValueError, tuple, str)
    return [base.__name__ for base in bases if issubclass(cls, base)]


def _fields(annotation, place=""):
    """With those of the records inside, such as `Summary.best.score`."""
    if dataclasses.is_dataclass(annotation):
        for field in dataclasses.fields(annotation):
            if field.name[0] != "_":
                yield f"{place}.{field.name}"
                yield from _fields(field.type, f"{place}.{field.name}")
    for argument in typing.get_args(annotation):
        yield from _fields(argument, place)


def _signature(function):
    has, requires = ["async" if inspect.iscoroutinefunction(function) else "callable"], []
    for position, it in enumerate(inspect.signature(function).parameters.values()):
        if it.kind in (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD):
            has.append("*" if it.kind is Parameter.VAR_POSITIONAL else "**")
            continue
        has += [f"{position}: {it.name}"] if it.kind is not Parameter.KEYWORD_ONLY else []
        has += [f"{it.name}="] if it.kind is not Parameter.POSITIONAL_ONLY else []
        requires += [it.name] if it.default is Parameter.empty else []
    return entry(has, requires)
