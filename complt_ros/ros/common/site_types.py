"""The ROS types that a site's signals and actions name."""

import importlib
import json
import re
from collections.abc import Callable
from typing import Any

from complt_ros.world.error_messages import bad_world, shown
from complt_ros.world.site import Action, Signal, Site

_SEQUENCE = re.compile(r"sequence<(.+?)(?:, ?\d+)?>|(.+)\[\d+\]")
_BOOLEANS = {"true": True, "false": False}


def check_types(site: Site, source: str) -> None:
    """Raises InputError for an unknown type or field, or a value that does not fit its field."""
    for signal in site.signals:
        if signal.topic:
            _checked(f"{source}: signals.{signal.name}", _check_signal, signal)
    for action in site.actions:
        if action.kind != "confirm":
            _checked(f"{source}: actions.{action.name}", request_of, action)


def _checked(place: str, check: Callable[[Any], object], subject: object) -> None:
    try:
        check(subject)
    except ValueError as error:
        raise bad_world(place, str(error)) from None


def interface(name: str) -> Any:
    """The class of `package/msg/Name`, `package/srv/Name` or `package/action/Name`."""
    module, _, own = name.rpartition("/")
    try:
        return getattr(importlib.import_module(module.replace("/", ".")), own)
    except (ImportError, AttributeError):
        raise ValueError(f"unknown type {shown(name)}; is its package sourced?") from None


def _type_of(message: Any, field: str) -> str:
    fields: dict[str, str] = getattr(message, "get_fields_and_field_types", dict)()
    if field not in fields:
        cause = f"its fields are {', '.join(fields)}" if fields else "it has none"
        raise ValueError(f"{type(message).__name__} has no field {shown(field)}; {cause}")
    return str(fields[field])


def _check_signal(signal: Signal) -> None:
    value = interface(signal.type)()
    kind = ""
    for name in signal.field.split("."):
        kind = _type_of(value, name)
        value = getattr(value, name)
    if not isinstance(value, int | float):
        raise ValueError(f"the field {shown(signal.field)} is a {kind}, not a number or a boolean")
    if isinstance(value, bool) != (signal.on is None):
        advice = "leave the thresholds out" if isinstance(value, bool) else "give a threshold"
        raise ValueError(f"the field {shown(signal.field)} is a {kind}: {advice}")


def request_of(action: Action) -> Any:
    """The goal of a ROS action, or the request of a service."""
    kind = interface(action.type)
    message = kind.Goal() if action.kind == "action" else kind.Request()
    return _filled(message, json.loads(action.goal))


def _filled(message: Any, values: Any) -> Any:
    if not isinstance(values, dict):
        raise ValueError(f"expected the fields of a {type(message).__name__}")
    for field, value in values.items():
        kind = _type_of(message, field)
        try:
            setattr(message, field, _value(kind, value))
        except (AssertionError, TypeError, OverflowError):
            raise ValueError(f"{field}: {shown(str(value))} is not a {kind}") from None
        except ValueError as error:
            raise ValueError(f"{field}: {error}") from None
    return message


def _value(kind: str, value: Any) -> Any:
    if sequence := _SEQUENCE.fullmatch(kind):
        if not isinstance(value, list):
            raise ValueError("expected a list")
        return [_value(sequence[1] or sequence[2], item) for item in value]
    if "/" in kind:
        return _filled(interface(kind.replace("/", "/msg/"))(), value)
    if not isinstance(value, str):
        raise ValueError(f"expected one {kind}")
    try:
        if kind == "boolean":
            return _BOOLEANS[value.lower()]
        if integer := re.fullmatch(r"(u?)int(\d+)", kind):
            int(value).to_bytes(int(integer[2]) // 8, "big", signed=not integer[1])
            return int(value)
        if kind == "octet":
            return bytes([int(value)])
        return value if "string" in kind else float(value)
    except (KeyError, ValueError):
        raise ValueError(f"{shown(value)} is not a {kind}") from None
