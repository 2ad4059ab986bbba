"""The colours that the plots and the RViz markers share."""

from collections.abc import Mapping

from complt_ros.logic.labels import LabelSet
from complt_ros.world.model import Marker
from complt_ros.world.tiles.floor_markers import marker_for

Colour = tuple[float, float, float]

INK: Colour = (0.16, 0.18, 0.22)
FLOOR: Colour = (0.98, 0.98, 0.97)
PREFIX: Colour = (0.93, 0.42, 0.05)
CYCLE: Colour = (0.0, 0.56, 0.5)
KEEPOUT: Colour = (0.62, 0.35, 0.72)
ALARM: Colour = (0.82, 0.1, 0.15)


def colour_of(labels: LabelSet, markers: Mapping[LabelSet, Marker]) -> Colour:
    """The colour of the label set's marker; the floor's for free space."""
    if not labels:
        return FLOOR
    red, green, blue = marker_for(labels, markers).colour
    return (red / 255, green / 255, blue / 255)


def tint_of(colour: Colour) -> Colour:
    """The colour, but darker if it is nearly white, which would not show on a map."""
    red, green, blue = (channel * (0.65 if min(colour) > 0.8 else 1) for channel in colour)
    return red, green, blue
