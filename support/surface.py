"""Describes the public interface as JSON data: flags, JSON keys, API, parameters and topics."""

import argparse
import contextlib
import dataclasses
import inspect
import io
import json

import complt_ros
from complt_ros import cli

MEMBERS = {"MissionClient", "GridWorld", "Primitives", "Plan", "Step", "Result", "View", "Values"}
NODES = ("world", "planner", "executor", "monitor", "guard", "visualizer", "simulator")


def lacking(old, new, place=""):
    """What `old` has and `new` has not. A dictionary may gain keys, and a list may grow."""
    if isinstance(old, dict) and isinstance(new, dict):
        return [
            problem
            for key in old
            for problem in lacking(old[key], new.get(key, "missing"), f"{place}/{key}")
        ]
    if isinstance(old, list) and isinstance(new, list):
        new = new[: len(old)]
    return [] if old == new else [f"{place}: was {old!r}, is {new!r}"]


def _signature(function):
    """Positional parameters in order, and keyword-only ones by name, with their defaults."""
    ordered, named = [], {}
    for name, parameter in inspect.signature(function).parameters.items():
        default = "required" if parameter.default is parameter.empty else repr(parameter.default)
        if parameter.kind is parameter.KEYWORD_ONLY:
            named[name] = default
        else:
            ordered.append(f"{name}={default}")
    required = ", ".join(n for n, d in named.items() if d == "required")
    count = sum(entry.endswith("=required") for entry in ordered)
    return {"positional": ordered, "keywords": named, "required": f"{count} {required}".strip()}


def describe_name(name):
    value = getattr(complt_ros, name)
    if name == "ErrorCode":
        return {code.name: int(code) for code in value}
    described = {} if name == "Primitives" else {"call": _signature(value)}
    if inspect.isclass(value) and issubclass(value, Exception):
        described["bases"] = dict.fromkeys((base.__name__ for base in value.__mro__), True)
    for member, held in vars(value).items() if name in MEMBERS else ():
        if not member.startswith("_"):
            described[member] = _signature(held) if inspect.isfunction(held) else "attribute"
    return described


def api():
    return {name: describe_name(name) for name in complt_ros.__all__ if name != "MissionClient"}


def flags(monkeypatch):
    parsers = []

    def capture(parser, *_):
        parsers.append(parser)
        raise SystemExit

    with monkeypatch.context() as patch, contextlib.suppress(SystemExit):
        patch.setattr(argparse.ArgumentParser, "parse_args", capture)
        cli.main([])
    (commands,) = [a for a in parsers[0]._actions if isinstance(a, argparse._SubParsersAction)]
    return {
        name: {
            flag: {
                "default": repr(action.default),
                "values": repr(action.nargs),
                "choices": dict.fromkeys(action.choices or (), True),
            }
            for action in parser._actions
            for flag in action.option_strings or [action.metavar]
        }
        for name, parser in commands.choices.items()
    }


def json_of(*words):
    with contextlib.redirect_stdout(io.StringIO()) as out:
        cli.main([*map(str, words), "--json"])
    return json.loads(out.getvalue())


def keys(value):
    """The keys of a JSON value, at every depth. A list is described by its first item."""
    if isinstance(value, dict):
        return {key: keys(held) for key, held in value.items()}
    if isinstance(value, list):
        return {"list of": keys(value[0])} if value else {}
    return "null" if value is None else type(value).__name__


def json_keys(folder):
    output, patrol = folder / "new.safetensors", "GF blue & GF purple"
    commands = {
        "check": ["check", "office", "--plot", folder / "check.png"],
        "ts": ["ts", "boxman1"],
        "plan": ["plan", "boxman1", patrol],
        "run": ["run", "boxman1", patrol],
        "no plan": ["run", "boxman1", "F blue & G !blue"],
        "eval": ["eval", "--episodes", 1],
        "train": ["train", "--updates", 1, "--episodes", 1, "-o", output],
    }
    return {name: keys(json_of(*words)) for name, words in commands.items()}


def launch_arguments(bringup):
    return {field.name: repr(field.default) for field in dataclasses.fields(bringup)}


def messages():
    """The fields are one string: a new field changes the type, and breaks built clients."""
    from complt_msgs import action, msg

    kinds = {name: kind for name, kind in vars(msg).items() if inspect.isclass(kind)}
    for name in ("ExecuteLtl", "FollowPolicies", "PlanLtl"):
        for part in ("Goal", "Result", "Feedback"):
            kinds[f"{name}.{part}"] = getattr(getattr(action, name), part)
    return {
        name: {
            "fields": "; ".join(f"{t} {f}" for f, t in kind.get_fields_and_field_types().items()),
            "constants": {
                c: getattr(kind, c) for c in vars(type(kind)) if c.isupper() and c[0] != "_"
            },
        }
        for name, kind in kinds.items()
    }


def graph(node, namespace):
    """Each node's topics and services, with their types."""
    described = {}
    for name in NODES:
        described[name] = {
            role: {
                topic.removeprefix(f"/{namespace}/"): types[0]
                for topic, types in find(name, f"/{namespace}")
                if not types[0].startswith(("rcl_interfaces", "type_description", "tf2"))
            }
            for role, find in (
                ("publishes", node.get_publisher_names_and_types_by_node),
                ("subscribes", node.get_subscriber_names_and_types_by_node),
                ("serves", node.get_service_names_and_types_by_node),
            )
        }
    return described


def parameters(probe):
    """Each node's parameters, with their values."""
    from rcl_interfaces.srv import GetParameters, ListParameters
    from rclpy.parameter import parameter_value_to_python

    described = {}
    for node in NODES:
        names = probe.call(ListParameters, f"{node}/list_parameters").result.names
        names = [name for name in names if name != "start_type_description_service"]
        values = map(
            parameter_value_to_python,
            probe.call(GetParameters, f"{node}/get_parameters", names=names).values,
        )
        described[node] = {name: repr(value) for name, value in zip(names, values, strict=True)}
    return described
