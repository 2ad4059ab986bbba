"""A kind of object that a camera can find, as a world file declares it."""

from collections.abc import Mapping
from dataclasses import dataclass, field

NEAR = 0.8
"""The default distance from an object, in metres, within which its label holds."""


@dataclass(frozen=True)
class ObjectKind:
    """An entry of a world file's `objects`. `examples` are PNG files."""

    label: str
    near: float = NEAR
    text: str = ""
    examples: tuple[bytes, ...] = ()
    marker: bool = False
    detector: str = ""
    options: Mapping[str, str] = field(default_factory=dict, hash=False)
