"""The controller: turns a local path into velocity commands."""

import numpy as np

from complt_ros.control.local_path import LocalPath
from complt_ros.control.speed_limits import SpeedLimits
from complt_ros.control.steering import safe_speed, steer
from complt_ros.control.velocity_limits import VelocityLimits
from complt_ros.world.geometry import Pose
from complt_ros.world.kinematics import STOP, Velocity
from complt_ros.world.model import World

_LEAST_CLEARANCE = 0.005  # metres that the shield keeps, however narrow the path is


class PathFollower:
    """`velocity` is the newest command. Each method takes the seconds since the one before."""

    def __init__(self, limits: VelocityLimits, clearance: float, shield: bool) -> None:
        self._limits = limits
        self._clearance = clearance
        self._shield = shield
        self._speed_limits = SpeedLimits(limits)
        self.velocity = STOP

    def follow(self, pose: Pose, path: LocalPath, world: World, seconds: float) -> None:
        """With the shield, the robot is always slow enough to stop inside the allowed regions."""
        aim = path.aim(pose.point)
        linear, angular = steer(pose, aim, self._limits)
        ahead = np.array([pose.point, aim, *path.beyond_aim])
        linear = min(linear, self._speed_limits.highest_speed(world, ahead))
        if self._shield:
            keep = max(min(self._clearance, path.least_clearance) / 3, _LEAST_CLEARANCE)
            linear = min(
                linear, safe_speed(pose, self.velocity, path.clearance, keep, self._limits)
            )
        self.ramp_to(Velocity(linear, angular), seconds)

    def ramp_to(self, wanted: Velocity, seconds: float) -> None:
        self.velocity = self._limits.ramp(self.velocity, wanted, seconds)
