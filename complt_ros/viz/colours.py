"""The colours that the plots and the RViz markers share."""

from collections.abc import Mapping

from complt_ros.logic.labels import LabelSet
from complt_ros.world.floor_markers import marker_for
from complt_ros.world.model import Marker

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
