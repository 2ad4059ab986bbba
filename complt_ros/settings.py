"""Dataclass fields that carry a description and a range, from which nodes declare parameters."""

import difflib
from collections.abc import Mapping
from dataclasses import Field, field, fields, replace
from typing import Any, TypeVar

from complt_ros.errors import ErrorCode, InputError

T = TypeVar("T")

DRIVERS = ("builtin", "learned")


def setting(
    default: T,
    description: str,
    within: tuple[float, float] | None = None,
    choices: tuple[str, ...] = (),
) -> T:
    metadata = {"description": description, "within": within, "choices": choices}
    return field(default=default, metadata=metadata)


def bad_parameter(name: str, problem: str) -> InputError:
    return InputError(ErrorCode.BAD_OPTION, f"the parameter {name} {problem}")


def check_seed(seed: int) -> None:
    if not isinstance(seed, int) or seed < 0:
        raise InputError(ErrorCode.BAD_OPTION, f"the seed must be 0 or more, not {seed!r}")


def checked(setting: Field[Any], value: Any) -> Any:
    """The value in the type of the setting's default. Raises InputError if it is not allowed."""
    name = setting.name
    default = setting.default
    within = setting.metadata["within"]
    choices = setting.metadata["choices"]
    if isinstance(default, tuple):
        numbers = not isinstance(value, str) and hasattr(value, "__len__")
        if not numbers or len(value) != len(default) or isinstance(value[0], str):
            raise bad_parameter(name, f"must be {len(default)} numbers, not {value!r}")
        return tuple(map(float, value))
    if isinstance(default, float) and type(value) is int:
        value = float(value)
    if type(value) is not type(default):
        raise bad_parameter(name, f"must be a {type(default).__name__}, not {value!r}")
    if within and not within[0] <= value <= within[1]:
        raise bad_parameter(name, f"must be from {within[0]} to {within[1]}, not {value}")
    if choices and value not in choices:
        raise bad_parameter(name, f"must be one of {', '.join(choices)}, not {value!r}")
    return value


def with_parameters(groups: Any, parameters: Mapping[str, object]) -> Any:
    """A copy of a dataclass whose fields are groups of settings, with these settings changed."""
    known = {f.name: (name, f) for name, group in vars(groups).items() for f in fields(group)}
    for name, value in parameters.items():
        if name not in known:
            close = difflib.get_close_matches(str(name), known, 1)
            advice = f"did you mean {close[0]}?" if close else f"there are {', '.join(known)}"
            raise bad_parameter(repr(name), f"does not exist here; {advice}")
        group, setting = known[name]
        changed = replace(getattr(groups, group), **{name: checked(setting, value)})
        groups = replace(groups, **{group: changed})
    return groups
