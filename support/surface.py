"""Describes as JSON data the names that the user's pages show. All other names may change."""

import argparse
import contextlib
import dataclasses
import inspect
import io
import json

import complt_ros
from complt_ros import cli

NODES = ("world", "planner", "executor", "monitor", "guard", "watchdog", "visualizer", "simulator")

# A user calls or implements these, so their arguments and members matter.
_CALLED = {
    *("load_world", "plan", "run", "from_english", "read_back", "transition_systems"),
    *("MissionClient", "GridWorld", "View", "Values", "Detection", "Frame"),
}
_WITH_MEMBERS = {"MissionClient", "GridWorld", "Primitives", "Detector", "Detection"}

_ACTIONS = ("ExecuteLtl", "ExecuteJob", "PlanLtl")
_SERVICES = ("CancelJob", "Confirm", "SetSignal")
_MESSAGES = ("Regions", "Region", "LabelSet", "Jobs", "Job", "Conjunct")
_TOPICS = {
    *("execute_ltl", "execute_job", "plan_ltl"),
    *("pause", "resume", "reload_world", "cancel_job", "confirm", "set_signal"),
    *("map", "regions", "keepout_filter_mask", "speed_filter_mask", "odom", "amcl_pose", "scan"),
    *("camera/image_raw", "camera/camera_info", "emergency_stop", "cmd_vel"),
    *("jobs", "mission_path", "transition_system", "percept", "markers", "/diagnostics"),
}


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
    ordered = []
    named = {}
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
    described = {"call": _signature(value)} if name in _CALLED else {}
    if inspect.isclass(value) and issubclass(value, Exception):
        described["bases"] = dict.fromkeys((base.__name__ for base in value.__mro__), True)
    for member, held in vars(value).items() if name in _WITH_MEMBERS else ():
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
            for flag in action.option_strings or [action.metavar or action.dest]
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
    output = folder / "new.safetensors"
    patrol = "GF blue & GF purple"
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
    """Each field's type, and the constants. A message may gain fields."""
    from complt_msgs import action, msg, srv

    kinds = {name: getattr(msg, name) for name in _MESSAGES}
    for module, names, parts in (
        (action, _ACTIONS, ("Goal", "Result", "Feedback")),
        (srv, _SERVICES, ("Request", "Response")),
    ):
        kinds |= {f"{n}.{p}": getattr(getattr(module, n), p) for n in names for p in parts}
    return {
        name: {
            "fields": kind.get_fields_and_field_types(),
            "constants": {
                c: getattr(kind, c) for c in vars(type(kind)) if c.isupper() and c[0] != "_"
            },
        }
        for name, kind in kinds.items()
    }


def graph(node, namespace):
    """The topics and services with their types, whichever node has them."""
    described = {}
    for role, find in (
        ("publishes", node.get_publisher_names_and_types_by_node),
        ("subscribes", node.get_subscriber_names_and_types_by_node),
        ("serves", node.get_service_names_and_types_by_node),
    ):
        found = {
            topic.removeprefix(f"/{namespace}/"): types[0]
            for name in NODES
            if name != "simulator"
            for topic, types in find(name, f"/{namespace}")
        }
        described[role] = {t: found[t] for t in sorted(found) if t.split("/_action")[0] in _TOPICS}
    return described


def parameters(probe):
    """The values that each parameter has in any node. A user sets them for all nodes at once."""
    from rcl_interfaces.srv import GetParameters, ListParameters
    from rclpy.parameter import parameter_value_to_python

    described = {}
    for node in NODES:
        names = probe.call(ListParameters, f"{node}/list_parameters").result.names
        values = probe.call(GetParameters, f"{node}/get_parameters", names=names).values
        for name, value in zip(names, values, strict=True):
            described.setdefault(name, {})[repr(parameter_value_to_python(value))] = True
    return described
