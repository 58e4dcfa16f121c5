"""Lists the public interface of whichever famsim is imported. `tests/test_release.py` says how.

A listing maps each name to what it is: a word, or the parameters of something that is called, as
they would be written in a `def`. A command's arguments count as positional parameters, and its
flags as keywords.
"""

import ast
import enum
import inspect
import json
import re
import sys
import typing
from importlib import import_module

import mesa
import typer

import famsim_abm
from famsim_abm.cli.app import _build_app
from famsim_abm.scenario.presets import NAMES as PRESETS

# By the path that every release answers to.
ScenarioSettings = import_module("famsim_abm.scenario.settings").ScenarioSettings

# Those with an `__all__`, then modules whose code has moved since a release.
PACKAGES = [
    *("", ".experiments", ".files.rosters", ".measures", ".tracing", ".web"),
    *(".analytic.curve", ".analytic.formation", ".analytic.nuclear", ".analytic.stopping"),
    *(".measures.households", ".measures.kinship", ".projection", ".rosters", ".socsim"),
]
OTHER_PATHS = {
    ".agents.events": ["Event", "Kind", "Listener"],
    ".experiments.running": ["run", "choose_engine", "keeps_population"],
    ".agents.household": ["Household"],
    ".agents.person": ["Person"],
    ".agents.residence": ["Split"],
    ".codes": ["MaritalStatus", "Origin", "Sex"],
    ".errors": ["FamsimError", "InputError"],
    ".events": ["Event", "Kind", "Listener"],
    ".measures.genealogy_rates": ["genealogy_rates"],
    ".model": ["FamsimModel"],
    ".running": ["run", "choose_engine", "keeps_population"],
}
_PROMISED_BASES = (mesa.Model, mesa.Agent, Exception, ValueError, tuple, int)
_OPERATORS = ("__add__", "__bool__", "__call__", "__getitem__", "__iter__", "__len__")


def listing(inherited=False):
    """`inherited` adds what classes have from Mesa and Python, which differs between versions."""
    model = famsim_abm.FamsimModel()
    samples = {type(x): x for x in (model, next(iter(model.persons)), next(iter(model.households)))}
    found, first_paths = {}, {}
    for module, names in [*((package, None) for package in PACKAGES), *OTHER_PATHS.items()]:
        home = import_module(f"famsim_abm{module}")
        for name in names or home.__all__:
            if not hasattr(home, name):
                continue
            path, value = f"famsim_abm{module}.{name}", getattr(home, name)
            if not (inspect.isclass(value) or inspect.isroutine(inspect.unwrap(value))):
                found[path] = "value"
            elif first_paths.setdefault(id(value), path) != path:
                found[path] = f"same as {first_paths[id(value)]}"
            elif inspect.isclass(value):
                found |= _class(path, value, samples.get(value), inherited)
            else:
                found[path] = _parameters(value)
    found |= _command("famsim", typer.main.get_command(_build_app()))
    schema = ScenarioSettings.model_json_schema()
    found |= _settings("setting ", schema, schema["$defs"])
    return found | {f"preset {name}": "preset" for name in PRESETS}


def _class(path, kind, sample, inherited):
    is_enum = issubclass(kind, enum.Enum)
    own = [base for base in kind.__mro__ if base.__module__.startswith("famsim_abm")]
    makers = [] if is_enum else list(filter(inspect.isfunction, (kind.__init__, kind.__new__)))
    found = {path: _parameters(makers[0])[1:] if makers else "class"}
    for base in kind.__mro__[1:-1]:
        if base.__name__ in famsim_abm.__all__ or base in _PROMISED_BASES:
            found[f"{path} < {base.__name__}"] = "base"

    names = {name for base in own for name in vars(base)}
    if sample is not None:
        names |= set(vars(sample)) - set(vars(mesa.Model()))
    else:
        names |= {name for base in own for name in _assigned_to_self(base)}
        names |= set(getattr(kind, "__dataclass_fields__", ()))
    if inherited:
        names |= set(dir(kind if sample is None else sample))
    for name in sorted(names | set(kind.__members__ if is_enum else ())):
        is_public = not name.startswith("_") or name in _OPERATORS
        if is_public and (sample is None or hasattr(sample, name)):
            found[f"{path}.{name}"] = _member(kind, name)
    return found


def _assigned_to_self(kind):
    for node in ast.walk(ast.parse(inspect.getsource(kind))):
        match node:
            case ast.Attribute(value=ast.Name(id="self"), ctx=ast.Store()):
                yield node.attr


def _member(kind, name):
    if issubclass(kind, enum.Enum) and name in kind.__members__:
        return f"member {kind[name].value!r}"
    value = inspect.getattr_static(kind, name, None)
    if isinstance(value, classmethod | staticmethod):
        return _parameters(getattr(kind, name))
    if inspect.isfunction(value):
        return ["self", *_parameters(value)[1:]]
    return "read-only" if isinstance(value, property) and not value.fset else "attribute"


def _parameters(function):
    written = []
    for p in inspect.signature(function).parameters.values():
        if p.kind is p.KEYWORD_ONLY and not any(word.startswith("*") for word in written):
            written.append("*")
        stars = {p.VAR_POSITIONAL: "*", p.VAR_KEYWORD: "**"}.get(p.kind, "")
        written.append(stars + p.name + ("" if p.default is p.empty else f"={_text(p.default)}"))
        if p.kind is p.POSITIONAL_ONLY:
            written = [word for word in written if word != "/"] + ["/"]
    return written


def _text(value):
    """The same in every process and wherever the value is defined."""
    if isinstance(value, enum.Enum):
        return repr(value.value)
    if inspect.isclass(value) or inspect.isroutine(value):
        return value.__name__
    return re.sub(r" at 0x\w+", "", repr(value))


def _command(path, command):
    found, arguments, flags = {}, [], []
    for p in command.params:
        default = "" if p.required else f"={_text(p.default)}"
        if p.param_type_name == "argument":
            labels = [f"argument {len(arguments) + 1}"]
            arguments.append(labels[0] + default)
        else:
            labels = [*p.opts, *p.secondary_opts]
            flags += [label + default for label in labels]
        for label in labels:
            found[f"{path} {label}"] = "switch" if getattr(p, "is_flag", False) else "takes a value"
            if p.multiple or p.nargs == -1:
                found[f"{path} {label} ..."] = "repeats"
            for choice in _choices(typing.get_type_hints(command.callback).get(p.name)):
                found[f"{path} {label} {choice}"] = "choice"
    found = {path: [*arguments, "*", *flags]} | found
    for name, subcommand in getattr(command, "commands", {}).items():
        found |= _command(f"{path} {name}", subcommand)
    return found


def _choices(annotation):
    if isinstance(annotation, enum.EnumType):
        return [member.value for member in annotation]
    if typing.get_origin(annotation) is typing.Literal:
        return typing.get_args(annotation)
    return [choice for part in typing.get_args(annotation) for choice in _choices(part)]


def _settings(path, schema, definitions):
    """Each table's keys count as its keywords. A period's rates are listed once, not per group."""
    if "$ref" in schema:
        return _settings(path, definitions[schema["$ref"].rpartition("/")[2]], definitions)
    found = {f"{path} = {choice}": "choice" for choice in schema.get("enum", ())}
    if keys := schema.get("properties"):
        found[path.strip()] = ["*", *(_key(name, keys[name], schema) for name in keys)]
        if ".groups" not in path.replace(" ", "."):
            for name, part in keys.items():
                found |= _settings(path + "." * (path[-1] != " ") + name, part, definitions)
    for part in [*schema.get("anyOf", ()), schema.get("items"), schema.get("additionalProperties")]:
        if isinstance(part, dict):
            found |= _settings(path, part, definitions)
    return found


def _key(name, schema, table):
    if name in table.get("required", ()):
        return name
    default = schema.get("default")
    return f"{name}={ ({} if isinstance(default, dict) else default)!r}"


if __name__ == "__main__":
    listed = listing(inherited="--inherited" in sys.argv)
    entries = [f"{json.dumps(name)}: {json.dumps(what)}" for name, what in listed.items()]
    print("{\n" + ",\n".join(entries) + "\n}")
