"""Adds the faults of a real robot at a real site to Gazebo, between the bridge and the nodes."""

from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped, TwistStamped
from nav_msgs.msg import OccupancyGrid, Odometry
from std_msgs.msg import Header

from complt_ros.ros.common import qos
from complt_ros.ros.common.base_node import CompltNode
from complt_ros.ros.conversions.geometry import (
    pose_from_ros,
    pose_to_ros,
    stamp_from_ros,
    velocity_from_ros,
    velocity_to_ros,
)
from complt_ros.ros.conversions.world import occupancy_to_ros
from complt_ros.sim.amcl_covariance import AmclCovariance
from complt_ros.sim.clutter import with_clutter
from complt_ros.sim.faults import RobotFaults
from complt_ros.sim.people import People
from complt_ros.sim.pose_bias import PoseBias
from complt_ros.sim.slam_map import SlamMap
from complt_ros.sim.wheel_slip import WheelSlip
from complt_ros.world.geometry import Point, Pose
from complt_ros.world.model import World

Entry = dict[str, Any]
_GAIN = 8.0  # per second: how fast a person's model follows the position that it should have


class GazeboFaults:
    """`world` has the clutter added. Gazebo's odometry is the clock of the other faults."""

    def __init__(self, node: CompltNode, world: World, faults: RobotFaults) -> None:
        self._node = node
        self._faults = faults
        start = (world.start or Pose()).point
        self.world = with_clutter(world, start, faults)
        self._people = People(self.world, faults.people, start, faults.seed)
        self._bias = PoseBias(faults)
        self._covariance = AmclCovariance(world.start or Pose(), faults.seed)
        self._slip = WheelSlip(faults)
        self._slam = SlamMap(world.occupancy, faults)
        self._random = np.random.default_rng(faults.seed)
        self._time: float | None = None

    @property
    def people(self) -> tuple[Point, ...]:
        return tuple((x, y) for x, y in self._people.positions.tolist())

    def connect(self, entries: list[Entry]) -> list[Entry]:
        """The bridge's entries to use in place of these."""
        node = self._node
        faults = self._faults
        by_name = {entry["ros_topic_name"]: entry for entry in entries}
        by_name["sim/odom"]["ros_topic_name"] = "sim/exact_odom"
        self._odometry = node.create_publisher(Odometry, "sim/odom", 10)
        self._maps = faults.map_period and node.create_publisher(
            OccupancyGrid, "sim/map", qos.LATCHED
        )
        node.create_subscription(Odometry, "sim/exact_odom", self._on_odometry, qos.ODOMETRY)
        if faults.wheel_slip:
            by_name["sim/cmd_vel"]["ros_topic_name"] = "sim/ground_vel"
            self._commands = node.create_publisher(TwistStamped, "sim/ground_vel", qos.NEWEST)
            node.create_subscription(TwistStamped, "sim/cmd_vel", self._on_command, qos.NEWEST)
        for index in range(len(self.people)):
            name = f"person_{index}"
            for like, topic in (("sim/cmd_vel", "cmd_vel"), ("sim/true_pose", "pose")):
                names = {
                    "ros_topic_name": f"sim/{name}/{topic}",
                    "gz_topic_name": f"/model/{name}/{topic}",
                }
                entries = [*entries, by_name[like] | names]
            self._steer(index, f"sim/{name}")
        return entries

    def _steer(self, index: int, prefix: str) -> None:
        publisher = self._node.create_publisher(TwistStamped, f"{prefix}/cmd_vel", qos.NEWEST)

        def follow(message: PoseStamped) -> None:
            command = TwistStamped()
            at = message.pose.position
            velocity = _GAIN * (self._people.positions[index] - (at.x, at.y))
            command.twist.linear.x, command.twist.linear.y = velocity.tolist()
            publisher.publish(command)

        self._node.create_subscription(PoseStamped, f"{prefix}/pose", follow, qos.SENSOR)

    def _on_command(self, message: TwistStamped) -> None:
        message.twist = velocity_to_ros(self._slip.on_ground(velocity_from_ros(message.twist)))
        self._commands.publish(message)

    def _on_odometry(self, message: Odometry) -> None:
        now = stamp_from_ros(message.header.stamp)
        pose = pose_from_ros(message.pose.pose)
        seconds = now - (self._time or now)
        self._time = now
        self._bias.step(seconds)
        self._slip.step(seconds)
        self._people.step(pose.point, seconds)
        measured = self._random.normal(self._bias.added_to(pose), self._faults.pose_noise)
        message.pose.pose = pose_to_ros(Pose(*measured.tolist()))
        self._covariance.move_to(pose)
        message.pose.covariance = self._covariance.matrix
        message.twist.twist.linear.x /= self._slip.grip
        self._odometry.publish(message)
        if self._maps and (occupancy := self._slam.due(now)):
            self._maps.publish(
                occupancy_to_ros(occupancy, Header(frame_id=message.header.frame_id))
            )
