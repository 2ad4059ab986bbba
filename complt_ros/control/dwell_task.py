"""The task at a stop pose: turn to its yaw, and wait for the dwell time."""

from complt_ros.control.goal_checker import is_facing
from complt_ros.control.path_follower import PathFollower
from complt_ros.control.steering import turn_to
from complt_ros.control.velocity_limits import VelocityLimits
from complt_ros.world.geometry import Pose
from complt_ros.world.kinematics import STOP, Velocity


class DwellTask:
    def __init__(self, follower: PathFollower, limits: VelocityLimits) -> None:
        self._follower = follower
        self._limits = limits
        self.waited = 0.0
        """Seconds. Once the robot waits, noise in its pose does not make it turn again."""

    def update(self, pose: Pose, yaw: float | None, dwell: float, seconds: float) -> bool:
        """Sets the follower's next command. True when the task is done."""
        turn = 0.0
        if yaw is not None and not self.waited and not is_facing(pose, yaw):
            turn = turn_to(pose, yaw, self._limits)
        self._follower.ramp_to(Velocity(0.0, turn), seconds)
        if self._follower.velocity != STOP:
            return False
        self.waited += seconds
        return self.waited >= dwell
