"""A laser's hits, in the robot's base frame."""

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from sensor_msgs.msg import LaserScan

from complt_ros.control.watchdog import Watchdog
from complt_ros.errors import ErrorCode, InputError, MissionError
from complt_ros.perception.laser_filter import REACH, LaserFilter, RawScan
from complt_ros.ros.common import qos
from complt_ros.ros.common.base_node import CompltNode
from complt_ros.ros.conversions.geometry import planar
from complt_ros.ros.inputs.frames import Frames
from complt_ros.ros.inputs.stamps import feed_by_stamp, recent
from complt_ros.settings import setting
from complt_ros.world.geometry import Floats, Pose


@dataclass(frozen=True)
class LaserSettings:
    scan: str = setting(
        "auto",
        "required; auto, for which a depth camera is enough; or ignored, if there is no laser",
        choices=("auto", "required", "ignored"),
    )
    scan_frame: str = setting("", "The frame that scan_pose places; empty asks TF")
    scan_pose: tuple[float, ...] = setting((0.0, 0.0, 0.0), "x, y, yaw in the base frame")
    scan_timeout: float = setting(0.5, "Seconds without a scan that stop the robot", (0.05, 10.0))


class LaserInput:
    """`radius` gives the robot's. Without `timely`, stamps are not compared with the clock."""

    def __init__(
        self, node: CompltNode, frames: Frames, radius: Callable[[], float], timely: bool = True
    ) -> None:
        self._node = node
        self._frames = frames
        self._radius = radius
        self._timely = timely
        self._filters: defaultdict[str, LaserFilter] = defaultdict(LaserFilter)
        self._settings = node.settings(LaserSettings)
        self.is_needed = self._settings.scan == "required"
        """With `auto`, from the first scan on."""
        self._watchdog = Watchdog(ErrorCode.NO_SCAN, f"scan on {node.resolve_topic_name('scan')}")
        self._mounts = dict.fromkeys(frames.bases, (Pose(), 1.0))
        if self._settings.scan_frame:
            self._mounts[self._settings.scan_frame] = (Pose(*self._settings.scan_pose), 1.0)
        self.stamp = 0.0
        self.origin = Pose()
        self.points: Floats = np.zeros((0, 2))
        self.beams: tuple[Floats, Floats] = (np.zeros(0), np.zeros(0))
        """Each beam's angle in the base frame, and its range from `origin`. The range is inf if the
        beam is clear up to `reach`, and NaN if it measured nothing."""
        self.reach = REACH
        if self._settings.scan != "ignored":
            node.create_subscription(LaserScan, "scan", self._on_scan, qos.SENSOR)

    def fault(self) -> MissionError | None:
        return self._watchdog.fault(self._settings.scan_timeout) if self.is_needed else None

    def _on_scan(self, scan: LaserScan) -> None:
        self.is_needed = True
        try:
            angles = _angles(scan)
            frame = scan.header.frame_id.lstrip("/")
            stamp = recent(scan.header.stamp, self._node.seconds) if self._timely else 0.0
            origin, sense = self._mount(frame)
            angles = origin.yaw + sense * angles
            ranges = np.array(scan.ranges, float)
            seen = self._filters[frame].filter(
                RawScan(origin, angles, ranges, scan.range_min, scan.range_max), self._radius()
            )
        except InputError as error:
            self._watchdog.refused = str(error)
            self._node.log_throttled("scan", error)
            return
        self.stamp = stamp
        self.origin = origin
        self.points = seen.points
        self.beams = (angles, seen.ranges)
        self.reach = seen.reach
        feed_by_stamp(self._watchdog, stamp, self._node.seconds if self._timely else stamp)

    def _mount(self, frame: str) -> tuple[Pose, float]:
        """The laser's pose on the robot, and -1 if it hangs upside down."""
        if frame not in self._mounts:
            try:
                found = self._frames.lookup(self._frames.base, frame).transform
            except InputError as error:
                message = f"cannot place {frame!r}: {error}; set scan_frame and scan_pose"
                raise InputError(ErrorCode.BAD_MESSAGE, message) from error
            q = found.rotation
            self._mounts[frame] = (
                planar(found.translation, q),
                math.copysign(1, 0.5 - q.x**2 - q.y**2),
            )
        return self._mounts[frame]


def _angles(scan: LaserScan) -> Floats:
    if not len(scan.ranges):
        raise InputError(ErrorCode.BAD_MESSAGE, "it has no ranges")
    all_alike = len(scan.ranges) > 1 and not scan.angle_increment
    if all_alike or not math.isfinite(scan.angle_min + scan.angle_increment):
        raise InputError(ErrorCode.BAD_MESSAGE, "its angles are NaN, or all the same")
    return np.asarray(scan.angle_min + scan.angle_increment * np.arange(len(scan.ranges)))
