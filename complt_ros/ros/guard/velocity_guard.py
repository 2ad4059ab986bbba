"""Decides which velocity commands reach the base, and stops it in every other case."""

import contextlib
import math
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from geometry_msgs.msg import TwistStamped
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Bool

from complt_msgs import msg
from complt_ros.control.collision_monitor import brake
from complt_ros.control.velocity_limits import VelocityLimits
from complt_ros.control.watchdog import Timeouts, Watchdog
from complt_ros.errors import CompltError, ErrorCode, InputError, MissionError
from complt_ros.ros.common import qos
from complt_ros.ros.common.base_node import CompltNode
from complt_ros.ros.conversions.geometry import check_frame, cloud_from_ros, velocity_from_ros
from complt_ros.ros.conversions.world import regions_from_ros
from complt_ros.ros.guard.action_canceller import ActionCanceller
from complt_ros.ros.guard.base_output import KEEP_STOPPING, TICK, BaseOutput, BaseSettings
from complt_ros.ros.guard.guard_watchdog import GUARD_TIMEOUT
from complt_ros.ros.guard.monitored_output import MonitoredOutput
from complt_ros.ros.inputs.emergency_stop import EmergencyStop
from complt_ros.ros.inputs.frames import Frames
from complt_ros.ros.inputs.heartbeat import Heartbeat, status_to_ros
from complt_ros.ros.inputs.laser import LaserInput
from complt_ros.world.kinematics import STOP, Velocity
from complt_ros.world.model import ROBOT_RADIUS

_ACTION_ENDS_WITHIN = 5.0  # seconds for which the base is held after the planner's death


class VelocityGuard:
    """Call `tick` every TICK seconds, and `publish_status` on every heartbeat."""

    def __init__(self, node: CompltNode) -> None:
        is_monitored = node.settings(BaseSettings).collision_monitor
        self._node = node
        self._base = MonitoredOutput(node) if is_monitored else BaseOutput(node, "cmd_vel")
        self._actions = ActionCanceller(node)
        self._status = node.create_publisher(msg.Status, "guard/status", qos.NEWEST)
        self._activity = node.create_publisher(Bool, "guard/active", qos.NEWEST)
        self._emergency = EmergencyStop(node, self._on_emergency)
        self._watchdog = Heartbeat(node, "watchdog", ErrorCode.NO_GUARD)
        self._limits = node.settings(VelocityLimits)
        self._stale_after = node.settings(Timeouts).stale_after
        self._frames = Frames(node)
        self._laser = LaserInput(node, self._frames, lambda: self._radius, timely=False)
        self._planner = Heartbeat(node, "planner")
        self._monitor = Heartbeat(node, "monitor")
        self._commands = Watchdog(ErrorCode.NO_EXECUTOR, "command")
        self._seen = Watchdog(ErrorCode.NO_IMAGE, "obstacles")
        self._obstacles = np.zeros((0, 2))
        self._radius = ROBOT_RADIUS
        self._checker = ThreadPoolExecutor(1)
        self._closing = False
        self._wrong_type: CompltError | None = None
        self._sent = STOP
        self._sent_at = -math.inf
        self._stop_until = self._backlog_until = -math.inf
        self._ran_at = self._idle_at = time.monotonic()
        self._taken_over = ""
        self._base.on_other_moves(self._on_other_move)

    def _on_other_move(self) -> None:
        """The last commands of a teleoperation or of Nav2 may arrive as a mission starts."""
        if self._in_mission and time.monotonic() > self._idle_at + KEEP_STOPPING:
            self._taken_over = self._planner.last.mission_id

    def fault(self) -> CompltError | None:
        if self._closing:
            return MissionError(ErrorCode.SHUTDOWN, "the guard was shut down")
        if stop := self._emergency.fault():
            return stop
        if self._in_mission and self._taken_over == self._planner.last.mission_id:
            message = "another node commanded the base to move: pause the mission before you do so"
            return MissionError(ErrorCode.PREEMPTED, message)
        return self._wrong_type or self._watchdog.fault(self._stale_after) or self._laser.fault()

    @property
    def _is_active(self) -> bool:
        """Whether the guard is using `cmd_vel`. If it is not, someone else may be."""
        return self._sent != STOP or time.monotonic() < self._stop_until

    @property
    def _in_mission(self) -> bool:
        """Whether the base is the executor's."""
        planner = self._planner.last
        alive = not self._planner.watchdog.fault(self._stale_after)
        is_acting = planner.yields_base or planner.action
        return alive and bool(planner.mission_id) and not (planner.paused or is_acting)

    @property
    def _must_stop_action(self) -> bool:
        """The action is being cancelled, or nobody is left to cancel it."""
        planner = self._planner.last
        if not (planner.action or planner.yields_base):
            return False
        silence = self._planner.watchdog.age - self._stale_after
        if silence > 0 or self._emergency.fault():
            return silence < _ACTION_ENDS_WITHIN
        return not planner.yields_base

    @property
    def _may_drive(self) -> bool:
        return (
            self._in_mission
            and time.monotonic() > self._backlog_until
            and not self.fault()
            and not self._planner.fault(self._stale_after)
            and not self._monitor.fault(self._stale_after, self._planner.last.mission_id)
            and self._monitor.last.verdict < msg.MissionState.VIOLATED
            and not self._commands.fault(self._stale_after)
        )

    def on_command(self, message: TwistStamped) -> None:
        self._commands.feed()
        self._notice_hang()
        if not self._may_drive:
            return
        points = self._laser.points
        if not self._seen.fault(self._stale_after):
            points = np.concatenate([points, self._obstacles])
        wanted = brake(velocity_from_ros(message.twist), points, self._radius, self._limits)
        # The executor ramps its commands, but does not know when they were being held back.
        elapsed = min(max(time.monotonic() - self._sent_at, TICK) + TICK, self._stale_after)
        ramped = self._limits.ramp(self._sent, wanted, elapsed)
        self._send(Velocity(*(min(a, b, key=abs) for a, b in zip(wanted, ramped, strict=True))))

    def tick(self) -> None:
        self._notice_hang()
        if not self._in_mission:
            self._idle_at = time.monotonic()
        stops_action = self._must_stop_action
        self._actions.update(self._planner.last, stops_action)
        must_hold = self._in_mission or self._emergency.fault() or self._sent != STOP
        if self._base.found_base() or must_hold or stops_action:
            self._stop_until = time.monotonic() + KEEP_STOPPING
        elif self._planner.last.yields_base:  # The robot stands, and zeros would hinder the action.
            self._stop_until = -math.inf
        if self._is_active and not self._may_drive:
            self._send(STOP)

    def _notice_hang(self) -> None:
        """What piled up during a hang looks new when it is read. Wait until that is stale too."""
        before = self._ran_at
        self._ran_at = time.monotonic()
        if self._ran_at - before > GUARD_TIMEOUT:
            self._backlog_until = self._ran_at + self._stale_after + GUARD_TIMEOUT

    def _send(self, velocity: Velocity) -> None:
        if velocity != STOP and self._sent == STOP:  # The watchdog must know before the base moves.
            self._activity.publish(Bool(data=True))
        if time.monotonic() - self._ran_at > GUARD_TIMEOUT:  # It hung after the checks.
            velocity = STOP
        self._base.send(velocity)
        self._sent = velocity
        self._sent_at = time.monotonic()

    def on_obstacles(self, message: PointCloud2) -> None:
        try:
            self._obstacles = cloud_from_ros(message)
            self._seen.feed()
        except InputError as error:
            self._node.log_throttled("obstacles", error)

    def on_regions(self, message: msg.Regions) -> None:
        """Checking large regions takes seconds, so it is done in another thread."""
        self._checker.submit(self._take_radius, message)

    def _take_radius(self, message: msg.Regions) -> None:
        with contextlib.suppress(InputError):  # The planner reports it.
            check_frame(message.header, self._frames.map)
            self._radius = regions_from_ros(message).robot_radius

    def _on_emergency(self) -> None:
        self.tick()
        self.publish_status()

    def check_type(self) -> None:
        self._wrong_type = self._base.wrong_type()

    def publish_status(self) -> None:
        self._activity.publish(Bool(data=self._is_active))
        self._status.publish(status_to_ros("", self.fault()))

    def diagnose(self) -> tuple[CompltError | None, dict[str, object]]:
        return self.fault(), {"driving": self._may_drive, "laser hits": len(self._laser.points)}

    def close(self) -> None:
        self._closing = True
        self._send(STOP)
        self.publish_status()
