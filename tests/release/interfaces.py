"""Describes the commands, the settings files and the Python API, each as a JSON Schema.

One form for all of them means that one comparison, `narrowed_schema`, holds them all.
"""

import dataclasses
import enum
import inspect
import json

import msgspec

import chargefleet
import controller
from tests.release import private
from tests.release.compare import inlined

_PROTOCOLS = ("_repr_html_", "__geo_interface__")


def describe_commands():
    """Each command's arguments and flags. The key "" has those that come before a command."""
    group = private.command_group()
    commands = {name: private.command_group(name).commands[name] for name in group.commands}
    return {name: describe_command(command) for name, command in {"": group, **commands}.items()}


def describe_command(command):
    """Arguments go by their position, since a user never types their names."""
    arguments = [it for it in command.params if it.param_type_name == "argument"]
    named = {f"argument {index}": it for index, it in enumerate(arguments, start=1)}
    for option in (it for it in command.params if it not in arguments):
        named |= dict.fromkeys(option.opts + option.secondary_opts, option)
    declared = inspect.signature(command.callback, eval_str=True).parameters
    return {
        "properties": {
            name: _describe_parameter(it, declared[it.name].annotation)
            for name, it in named.items()
        },
        "required": [name for name, it in named.items() if it.required],
    }


def describe_settings():
    """The keys of site and agent files, without the names of the private classes behind them."""
    schemas = private.settings_schemas()
    without = ("title", "description")
    return {name: as_json(inlined(schema, without)) for name, schema in schemas.items()}


def load_examples(folder):
    """What each site and agent file under `folder` loads as, less what depends on its path."""
    loaded = {path: private.load_agent_file(path) for path in sorted(folder.glob("agent*.toml"))}
    loaded |= {path: controller.load_site(path) for path in sorted(folder.glob("*/site.toml"))}
    return {
        path.relative_to(folder).as_posix(): {
            key: value for key, value in as_json(it).items() if key not in ("state_dir", "notes")
        }
        for path, it in loaded.items()
    }


def describe_python_api(site_path):
    """The public names, and the types that they hand out, which go by how a user reaches them."""
    described = {name: describe(getattr(chargefleet, name)) for name in chargefleet.__all__}
    described |= {name: describe_value(it) for name, it in _handed_out(site_path).items()}
    described["__version__"] = {"type": type(chargefleet.__version__).__name__}
    return described | _describe_rows(site_path)


def describe(thing):
    """A function's signature, or a class's constructor, members and public base classes."""
    if not inspect.isclass(thing):
        return {"type": "function", **_describe_signature(thing)}
    if issubclass(thing, enum.Enum):
        return describe_value(next(iter(thing))) | {"properties": _describe_members(thing)}
    members = _describe_members(thing)
    members |= {f"is a {base.__name__}": {} for base in thing.__mro__ if _is_builtin(base)}
    if not issubclass(thing, Exception) or inspect.isfunction(thing.__init__):
        members["()"] = _describe_signature(thing)
    return {"type": "class", "properties": members}


def describe_value(value):
    """An object's members, with the attributes that only an instance has."""
    if isinstance(value, enum.Enum):
        return {"enum": [member.value for member in type(value)]}
    attributes = {name: {"type": "value"} for name in getattr(value, "__dict__", ())}
    members = _public(attributes) | _describe_members(type(value))
    return {"properties": dict(sorted(members.items()))}


def as_json(value):
    return json.loads(msgspec.json.encode(value, enc_hook=_plain))


def _plain(value):
    return value.tolist() if hasattr(value, "tolist") else str(value)


def _describe_parameter(parameter, annotation):
    """Types that JSON lacks, such as paths, are described as strings."""
    if getattr(parameter, "is_flag", False) and not parameter.secondary_opts:
        return {"type": "boolean", "default": bool(parameter.default)}  # None and False are alike
    schema = msgspec.json.schema(annotation, schema_hook=lambda _: {"type": "string"})
    schema = inlined(schema, without=("title", "description"))
    limits = getattr(parameter, "type", parameter)  # where they are depends on Typer's version
    for limit, keyword in (("min", "minimum"), ("max", "maximum")):
        if getattr(limits, limit, None) is not None:
            schema[keyword] = getattr(limits, limit)
    return schema if parameter.required else schema | {"default": as_json(parameter.default)}


def _describe_signature(function):
    parameters = [it for it in inspect.signature(function).parameters.values() if it.name != "self"]
    parameters = [it for it in parameters if not it.name.startswith("_")]
    return {
        "properties": {it.name: _describe_default(it.default) for it in parameters},
        "required": [it.name for it in parameters if it.default is it.empty],
        "positional": [it.name for it in parameters if it.kind is it.POSITIONAL_OR_KEYWORD],
    }


def _describe_default(default):
    """A default that comes from a factory has no value to compare."""
    unknown = default is inspect.Parameter.empty or repr(default) == "<factory>"
    return {} if unknown else {"default": as_json(default)}


def _describe_members(kind):
    """Fields and properties are alike to a reader, so both are of the type "value"."""
    own = [base for base in reversed(kind.__mro__) if base.__module__ not in ("builtins", "enum")]
    members = {name: member for base in own for name, member in vars(base).items()}
    if dataclasses.is_dataclass(kind):
        members |= {field.name: None for field in dataclasses.fields(kind)}
    return {
        name: describe(member) if inspect.isfunction(member) else {"type": "value"}
        for name, member in _public(members).items()
    }


def _public(members):
    return {name: it for name, it in members.items() if name[0] != "_" or name in _PROTOCOLS}


def _is_builtin(kind):
    return kind.__module__ == "builtins"


def _describe_rows(site_path):
    """The columns that each kind of result gives to a data frame."""
    site = controller.load_site(site_path)
    draining = chargefleet.vary(site, {"devices.capacity_j": 1e6}, everywhere=True)
    readings = [chargefleet.Reading(each, 60, 30 / (each + 1) ** 2) for each in (1, 2, 3)]
    results = {
        "Plan": chargefleet.plan(site, algorithm="gsa"),
        "Fit": chargefleet.calibrate(readings),
        "Forecast": chargefleet.forecast(dataclasses.replace(draining, itineraries=()), 1),
    }
    return {
        f"{name}.rows()[]": {"properties": {column: {} for column in result.rows()[0]}}
        for name, result in results.items()
    }


def _handed_out(site_path):
    site = controller.load_site(site_path)
    far = controller.Device("far", lat=47.01, lon=8.0, demand_j=1.0)
    plan = controller.plan(
        dataclasses.replace(site, devices=(site.devices[0], far)), algorithm="gsa"
    )
    instance = controller.Instance(
        devices=1, move_j=[1], capacity_s=[2], itinerary=[0], device=[0], time_s=[1], loss_j=[1]
    )
    progress = []
    solution = controller.solve(instance, algorithm="gsa", on_progress=progress.append)
    tables = ("charging", "sharing", "rounds", "broker", "console")
    return {
        "InputError()": controller.InputError("place", "cause"),
        "Instance()": instance,
        "on_progress()": progress[0],
        "Plan.trips[]": plan.trips[0],
        "Plan.trips[].stops[]": plan.trips[0].stops[0],
        "Plan.trips[].stops[].devices[]": plan.trips[0].stops[0].devices[0],
        "Plan.unserved[]": plan.unserved[0],
        "Site.vehicles[]": site.vehicles[0],
        "Solution.algorithm": solution.algorithm,
        "Solution.stopped": solution.stopped,
        **{f"Site.{name}": getattr(site, name) for name in tables},
    }
