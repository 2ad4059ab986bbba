"""Tells from a localiser's covariance whether it is lost."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from complt_ros.errors import ErrorCode, MissionError
from complt_ros.settings import setting

_LOST = 0.6
"""Metres. AMCL starts at RViz's 0.5, and converges only while the robot moves."""


@dataclass(frozen=True)
class LocaliserLimit:
    lost_deviation: float = setting(
        0.0,
        "The localiser is lost above this standard deviation, m; 0 takes 0.6 or 2 x pose_error",
        (0.0, math.inf),
    )

    def limit(self, pose_error: float) -> float:
        return self.lost_deviation or max(_LOST, 2 * pose_error)


def deviation_of(covariance: Sequence[float]) -> float:
    """The standard deviation of the position, in the direction in which it is largest."""
    xx = covariance[0]
    xy = covariance[1]
    yy = covariance[7]
    variance = (xx + yy) / 2 + math.hypot((xx - yy) / 2, xy)
    return math.inf if math.isnan(variance) else math.sqrt(max(variance, 0.0))


def lost_localiser(deviation: float, limit: float) -> MissionError | None:
    if deviation <= limit:
        return None
    message = (
        f"the localiser is lost: the standard deviation of the position is {deviation:.2f} m, "
        f"and lost_deviation is {limit:g}; set the pose, or drive by hand until it is lower"
    )
    return MissionError(ErrorCode.NO_POSE, message)
