"""The controller: turns a local path into velocity commands."""

import math

import numpy as np

from complt_ros.control.driving_policy import DrivingPolicy
from complt_ros.control.local_path import LocalPath
from complt_ros.control.speed_limits import SpeedLimits
from complt_ros.control.steering import safe_speed, steer
from complt_ros.control.velocity_limits import VelocityLimits
from complt_ros.world.geometry import Floats, Pose, subdivided
from complt_ros.world.kinematics import STOP, Velocity
from complt_ros.world.model import World

_LEAST_CLEARANCE = 0.005  # metres that the shield keeps, however narrow the path is
_GRAZING = 0.01  # metres of clearance beyond what the shield keeps
_CREEPING = 0.1  # metres a second
_TURNS = (0.0, 0.3, -0.3, 0.6, -0.6, 0.9, -0.9)  # radians
_SIDESTEP = 0.05  # metres
_SAMPLE = 0.01  # metres
_NARROWS = 0.5  # metres ahead


def _for_narrows(keep: float, pose: Pose, aim: Floats, path: LocalPath) -> float:
    """Less than `keep` if the way narrows between the path's points. A policy drives only into a
    gap that it sees as open."""
    line = subdivided(np.array([pose.point, aim]), _SAMPLE)[: round(_NARROWS / _SAMPLE)]
    here, *ahead = path.clearance(line)
    least = min(ahead, default=here)
    return min(keep, max(least / 3, _LEAST_CLEARANCE)) if 0 < least < here else keep


class PathFollower:
    """`velocity` is the newest command. Each method takes the seconds since the one before.

    The `policy` steers if there is one, and else a fixed rule does. `commands` counts the calls of
    `follow`, and `shielded` those in which the shield changed the command.
    """

    def __init__(
        self, limits: VelocityLimits, clearance: float, shield: bool, policy: DrivingPolicy | None
    ) -> None:
        self._policy = policy
        self._limits = limits
        self._clearance = clearance
        self._shield = shield
        self._speed_limits = SpeedLimits(limits)
        self.velocity = STOP
        self.commands = self.shielded = 0

    def follow(self, pose: Pose, path: LocalPath, world: World, seconds: float) -> None:
        """With the shield, the robot is always slow enough to stop inside the allowed regions."""
        aim = path.aim(pose.point)
        keep = max(min(self._clearance, path.least_clearance) / 3, _LEAST_CLEARANCE)
        ways = [np.array([pose.point, aim, *path.beyond_aim])]
        if self._policy:
            keep = _for_narrows(keep, pose, aim, path)
            wanted = self._policy.steer(pose, self.velocity, aim, path.clearance, keep, seconds)
            # The policy may drive in another direction than that of the path.
            ways.append(pose.apply([(0.0, 0.0), (2 * self._limits.stopping_distance, 0.0)]))
        else:
            heads_for = self._past_corner(pose, aim, path, keep) if self._shield else aim
            wanted = steer(pose, heads_for, self._limits)
        linear = min(wanted.linear, *(self._speed_limits.highest_speed(world, way) for way in ways))
        unshielded = self._limits.ramp(self.velocity, Velocity(linear, wanted.angular), seconds)
        if self._shield:
            linear = min(
                linear, safe_speed(pose, self.velocity, path.clearance, keep, self._limits)
            )
        self.ramp_to(Velocity(linear, wanted.angular), seconds)
        self.commands += 1
        self.shielded += not math.isclose(self.velocity.linear, unshielded.linear, abs_tol=1e-9)

    def _past_corner(self, pose: Pose, aim: Floats, path: LocalPath, keep: float) -> Floats:
        """The aim, or a point beside it if the shield would hold a robot that grazes a corner."""
        is_slow = self.velocity.linear <= _CREEPING
        if not is_slow or path.clearance(np.array([pose.point]))[0] > keep + _GRAZING:
            return aim
        heading = math.atan2(aim[1] - pose.y, aim[0] - pose.x)
        for turn in _TURNS:
            facing = pose._replace(yaw=heading + turn)
            if safe_speed(facing, STOP, path.clearance, keep, self._limits) > 0:
                return facing.apply(np.array([[_SIDESTEP, 0.0]]))[0] if turn else aim
        return aim

    def ramp_to(self, wanted: Velocity, seconds: float) -> None:
        self.velocity = self._limits.ramp(self.velocity, wanted, seconds)
