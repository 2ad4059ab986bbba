"""How far from walls and borders the robot drives along a planned route."""

import numpy as np

from complt_ros.perception.clearance_map import FAR
from complt_ros.world.geometry import Floats, bends, metres_along

CLEARANCE = 0.08
"""The default of the metres that the robot keeps wherever the way is wide enough."""
_DETOUR = 0.04  # of the route's length


def route_clearance(route: Floats, least: float) -> float:
    """The metres to keep where there is room: up to FAR, and at least `least`.

    A planned route touches the corners that it leads round. Each metre of clearance then adds about
    a metre for each radian that the route bends, so a winding route gets less.
    """
    affordable = _DETOUR * metres_along(route)[-1] / max(bends(route).sum(), 1e-9)
    return float(min(np.maximum(affordable, least), FAR))
