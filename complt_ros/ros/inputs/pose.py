"""The robot's pose in the map: from odometry, TF, or odometry corrected by AMCL."""

import math
import time
from dataclasses import dataclass

from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry

from complt_ros.control.watchdog import Watchdog
from complt_ros.errors import ErrorCode, InputError, MissionError
from complt_ros.perception.localiser import LocaliserLimit, deviation_of, lost_localiser
from complt_ros.perception.pose_filter import SMOOTHING, PoseFilter
from complt_ros.ros.common import qos
from complt_ros.ros.common.base_node import CompltNode
from complt_ros.ros.common.robot_kind import pose_error_of
from complt_ros.ros.conversions.geometry import (
    check_frame,
    planar,
    pose_from_ros,
    stamp_from_ros,
    velocity_from_ros,
)
from complt_ros.ros.inputs.frames import HAS_TF, Frames
from complt_ros.ros.inputs.stamps import feed_by_stamp, recent
from complt_ros.settings import setting
from complt_ros.world.geometry import Pose
from complt_ros.world.kinematics import STOP, Velocity

_SOURCES = ("odom", "tf", "amcl")
_TRY_NEXT_AFTER = 1.0  # seconds for which `auto` waits for a better source
_IN_STEP = 0.3  # seconds within which two messages speak of the same moment
_UNCORRECTED = 3.0  # metres of odometry without a message from AMCL
_REPEATED = 0.1  # metres of odometry after which an unchanged pose from AMCL is frozen


@dataclass(frozen=True)
class PoseSettings:
    pose_source: str = setting(
        "auto",
        "odom (in the map frame), tf, amcl (odom corrected by amcl_pose), or the first that works",
        choices=("auto", *_SOURCES),
    )
    pose_smoothing: float = setting(
        SMOOTHING, "Seconds over which odometry's velocity smooths the pose; 0 for none", (0.0, 5.0)
    )


class PoseInput:
    """Call `poll` on every tick. Without `timely`, stamps are not compared with the clock."""

    def __init__(self, node: CompltNode, frames: Frames, timely: bool = True) -> None:
        self._node = node
        self._frames = frames
        self._timely = timely
        settings = node.settings(PoseSettings)
        self._wanted = _SOURCES if settings.pose_source == "auto" else (settings.pose_source,)
        if self._wanted == ("tf",) and not HAS_TF:
            raise InputError(ErrorCode.BAD_OPTION, "pose_source is tf, but tf2_ros is missing")
        self.filter = PoseFilter(settings.pose_smoothing)
        self.watchdog = Watchdog(ErrorCode.NO_POSE, "pose")
        self.source = self._wanted[0]
        self._try_next_at = time.monotonic() + _TRY_NEXT_AFTER
        self._stamp = math.nan
        self._odometry = PoseFilter(0.0)
        self._twist: tuple[float, Velocity] | None = None
        self._has_twist = False
        self._amcl: tuple[float, Pose] | None = None
        self._correction: Pose | None = None
        self._uncorrected = 0.0
        self._problems: dict[str, str] = {}
        self._lost_above = node.settings(LocaliserLimit).limit(pose_error_of(node))
        self._deviations: dict[str, float] = {}
        self._last_amcl: Pose | None = None
        self._amcl_is_frozen = False
        self._amcl_stamp = 0.0
        node.create_subscription(Odometry, "odom", self._on_odometry, qos.ODOMETRY)
        if self._wanted != ("tf",):
            self._refuse("odom", f"nothing on {node.resolve_topic_name('odom')}")
        if self._wanted != ("odom",):  # With TF, only its covariance is used.
            node.subscribe_to_any(PoseWithCovarianceStamped, "amcl_pose", self._on_amcl)

    def fault(self, stale_after: float) -> MissionError | None:
        """Why the robot must not drive on this pose: it is too old, or the localiser is lost."""
        deviation = self._deviations.get("odom" if self.source == "odom" else "amcl_pose", 0.0)
        return self.watchdog.fault(stale_after) or lost_localiser(deviation, self._lost_above)

    def poll(self) -> None:
        if "tf" in self._wanted and HAS_TF and self._may_use("tf"):
            try:
                found = self._frames.lookup(self._frames.map, self._frames.base)
                pose = planar(found.transform.translation, found.transform.rotation)
                if stamp_from_ros(found.header.stamp) > self._node.seconds + 2.0 and self._timely:
                    self._frames.forget()
                stamp = self._when(found.header.stamp)
                twist = self._twist
                in_step = twist and abs(twist[0] - stamp) < _IN_STEP
                self._take("tf", stamp, pose, twist[1] if twist and in_step else None)
            except InputError as error:
                self._refuse("tf", error)

    def _may_use(self, source: str) -> bool:
        """Never step down from a source that has worked: its loss must stop the robot."""
        is_better = _SOURCES.index(source) <= _SOURCES.index(self.source)
        return is_better or (not self.filter and time.monotonic() > self._try_next_at)

    def _when(self, stamp: object) -> float:
        now = self._node.seconds
        return recent(stamp, now) if self._timely else stamp_from_ros(stamp) or now

    def _take(self, source: str, stamp: float, pose: Pose, velocity: Velocity | None) -> None:
        if stamp != self._stamp and self._may_use(source):  # a repeated pose is no sign of life
            self.source = source
            self._stamp = stamp
            self._has_twist |= velocity not in (None, STOP)  # Some bases always leave it at zero.
            self.filter.update(stamp, pose, velocity if self._has_twist else None)
            self._problems.clear()
            feed_by_stamp(self.watchdog, stamp, self._node.seconds if self._timely else stamp)

    def _refuse(self, source: str, problem: object) -> None:
        self._problems[source] = f"{source}: {problem}"
        self.watchdog.refused = "; ".join(self._problems.values())

    def _on_odometry(self, message: Odometry) -> None:
        try:
            stamp = self._when(message.header.stamp)
            pose = pose_from_ros(message.pose.pose)
            velocity = velocity_from_ros(message.twist.twist)
            if not all(abs(part) < 100 for part in velocity):
                raise InputError(ErrorCode.BAD_MESSAGE, "the twist holds NaN, or is out of range")
            if message.child_frame_id.lstrip("/") not in ("", *self._frames.bases):
                problem = (
                    f"its child frame is {message.child_frame_id!r}, not {self._frames.base!r}"
                )
                raise InputError(ErrorCode.BAD_MESSAGE, problem)
            self._twist = (stamp, velocity)
            if self._wanted == ("tf",):
                return
            if "amcl" in self._wanted and message.header.frame_id.lstrip("/") != self._frames.map:
                self._correct(message.header.frame_id, stamp, pose, velocity)
            else:
                check_frame(message.header, self._frames.map)
                self._deviations["odom"] = deviation_of(message.pose.covariance)
                self._take(self._wanted[0], stamp, pose, velocity)
        except InputError as error:
            self._refuse("odom", error)
            self._node.log_throttled("odom", error)

    def _correct(self, frame: str, stamp: float, pose: Pose, velocity: Velocity) -> None:
        self._uncorrected += (
            math.dist(pose.point, self._odometry.newest.point) if self._odometry else 0
        )
        self._odometry.update(stamp, pose, velocity)
        if self._amcl is not None:
            (when, in_map) = self._amcl
            self._amcl = None
            if (when or stamp) < self._odometry.oldest_stamp - _IN_STEP:  # it has moved since
                self._refuse("amcl_pose", "it is older than the odometry: set the pose, or move")
            elif in_map == self._last_amcl:  # A repeated pose corrects nothing.
                self._amcl_is_frozen = self._uncorrected > _REPEATED
            else:
                self._last_amcl = in_map
                self._amcl_is_frozen = False
                self._correction = in_map.compose(self._odometry.at(when or stamp).inverse())
                self._uncorrected = 0.0
        if self._correction is None:
            where = f"its frame is {frame!r}, not {self._frames.map!r}"
            self._refuse("odom", f"{where}, and no amcl_pose has corrected it")
        elif self._amcl_is_frozen:
            self._refuse("amcl_pose", "it is frozen: it stays the same while the odometry moves")
        elif self._uncorrected > _UNCORRECTED:
            self._refuse("odom", f"no amcl_pose has corrected it for {_UNCORRECTED:g} m")
        else:
            self._take("amcl", stamp, self._correction.compose(pose), velocity)

    def _on_amcl(self, message: PoseWithCovarianceStamped) -> None:
        try:
            check_frame(message.header, self._frames.map)
            stamp = stamp_from_ros(message.header.stamp)
            pose = pose_from_ros(message.pose.pose)
            self._deviations["amcl_pose"] = deviation_of(message.pose.covariance)
            if not stamp or stamp != self._amcl_stamp:  # One message may arrive three times.
                self._amcl = (stamp, pose)
                self._amcl_stamp = stamp
        except InputError as error:
            self._refuse("amcl_pose", error)
            self._node.log_throttled("amcl_pose", error)
