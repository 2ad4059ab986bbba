"""The built-in simulator node. Its topics lie under `sim/`, where no real base listens."""

import array
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from geometry_msgs.msg import PoseStamped, TwistStamped
from nav_msgs.msg import OccupancyGrid, Odometry
from sensor_msgs.msg import CameraInfo, Image, LaserScan

from complt_ros.errors import ErrorCode, InputError
from complt_ros.perception.camera_presets import forward_camera, overhead_camera
from complt_ros.ros.bringup.node_specs import CAMERAS, Bringup
from complt_ros.ros.common import qos
from complt_ros.ros.common.base_node import CompltNode, spin
from complt_ros.ros.conversions.geometry import pose_to_ros, velocity_from_ros, velocity_to_ros
from complt_ros.ros.conversions.images import camera_to_ros, image_to_ros
from complt_ros.ros.conversions.world import occupancy_to_ros
from complt_ros.ros.inputs.frames import FrameSettings
from complt_ros.settings import setting
from complt_ros.sim.faults import RobotFaults
from complt_ros.sim.simulated_camera import SimulatedCamera
from complt_ros.sim.slam_map import SlamMap
from complt_ros.sim.wheeled_robot import LASER_ANGLES, LASER_RANGE, Delay, WheeledRobot
from complt_ros.world.io.world_file import load_world
from complt_ros.world.kinematics import STOP, Velocity

_STEP = 0.04  # seconds; odometry comes with every step, images and scans with every second
_CAMERAS = tuple(name for name in CAMERAS if name != "rgbd")


@dataclass(frozen=True)
class SimulatorSettings:
    world: str = setting(Bringup.world, "The world as it really is, which the map need not match")
    camera: str = setting(Bringup.camera, "The simulated camera", choices=_CAMERAS)
    laser: bool = setting(Bringup.laser, "Simulate a laser")
    command_timeout: float = setting(
        0.0, "Seconds without a command until the base stops; 0 is never", (0.0, 60.0)
    )


class SimulatorNode(CompltNode):
    def __init__(self) -> None:
        super().__init__("simulator")
        self._settings = self.settings(SimulatorSettings)
        faults = self.settings(RobotFaults)
        self._frames = self.settings(FrameSettings)
        self._world = load_world(self._settings.world)
        if self._world.start is None:
            raise InputError(ErrorCode.BAD_WORLD, f"{self._settings.world}: the world has no start")
        self._robot = WheeledRobot(self._world, self._world.start, faults)
        choose = forward_camera if self._settings.camera == "forward" else overhead_camera
        self._camera, self._mount = choose(self._world)
        self._commands: Delay[Velocity] = Delay(faults.latency)
        self._outbox: Delay[tuple[Any, Any]] = Delay(faults.latency)
        self._time = self.seconds
        self._steps = 0
        self._commanded_at = self._time

        self._odometry = self.create_publisher(Odometry, "sim/odom", 10)
        self._truth = self.create_publisher(PoseStamped, "sim/true_pose", 100)
        self._images = self.create_publisher(Image, "sim/camera/image_raw", qos.SENSOR)
        self._infos = self.create_publisher(CameraInfo, "sim/camera/camera_info", qos.SENSOR)
        self._scans = self.create_publisher(LaserScan, "sim/scan", qos.SENSOR)
        self._slam = SlamMap(self._world.occupancy, faults)
        self._maps = faults.map_period and self.create_publisher(
            OccupancyGrid, "sim/map", qos.LATCHED
        )
        self.create_subscription(TwistStamped, "sim/cmd_vel", self._on_command, qos.NEWEST)
        self.every(_STEP, self._step)

    @cached_property
    def _lens(self) -> SimulatedCamera:
        return SimulatedCamera(self._robot.world, self._camera, self._mount)

    def _on_command(self, message: TwistStamped) -> None:
        velocity = velocity_from_ros(message.twist)
        if all(map(math.isfinite, velocity)):
            self._commands.put(self.seconds, velocity)

    def _step(self) -> None:
        now = self.seconds
        robot = self._robot
        robot.step(min(max(now - self._time, 0.0), 3 * _STEP))
        for command in self._commands.due(now):
            robot.command = command
            self._commanded_at = now
        if 0 < self._settings.command_timeout < now - self._commanded_at:
            robot.command = STOP
        self._time = now
        self._steps = self._steps + 1

        header = self.header(self._frames.map_frame)
        self._truth.publish(PoseStamped(header=header, pose=pose_to_ros(robot.pose)))
        if self._maps and (occupancy := self._slam.due(now)):
            self._maps.publish(occupancy_to_ros(occupancy, header))
        odometry = Odometry(header=header, child_frame_id=self._frames.base_frame)
        odometry.pose.pose = pose_to_ros(robot.measured_pose())
        odometry.pose.covariance = robot.covariance.matrix
        odometry.twist.twist = velocity_to_ros(robot.velocity)
        self._outbox.put(now, (self._odometry, odometry))
        if self._steps % 2 and self._settings.laser:
            self._outbox.put(now, (self._scans, self._scan()))
        watched = self._settings.camera != "none" and self._images.get_subscription_count()
        if not self._steps % 2 and watched and not robot.drops_frame():
            header = self.header("camera_optical_frame")
            self._outbox.put(now, (self._infos, camera_to_ros(self._camera, header)))
            self._outbox.put(
                now, (self._images, image_to_ros(self._lens.render(robot.pose), header))
            )
        for publisher, message in self._outbox.due(now):
            publisher.publish(message)

    def _scan(self) -> LaserScan:
        return LaserScan(
            header=self.header(self._frames.base_frame),
            angle_min=float(LASER_ANGLES[0]),
            angle_max=float(LASER_ANGLES[-1]),
            angle_increment=float(LASER_ANGLES[1] - LASER_ANGLES[0]),
            range_max=LASER_RANGE,
            ranges=array.array("f", self._robot.scan()),
        )


def main() -> int:
    return spin(SimulatorNode)
