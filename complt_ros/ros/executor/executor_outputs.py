"""The topics that the executor node publishes."""

import numpy as np
from geometry_msgs.msg import TwistStamped
from sensor_msgs.msg import Image, PointCloud2

from complt_msgs import msg
from complt_ros.execution.messages import RegionTransition
from complt_ros.policies.primitives import SemanticGrid
from complt_ros.ros.common import qos
from complt_ros.ros.common.base_node import CompltNode
from complt_ros.ros.conversions.geometry import cloud_to_ros, velocity_to_ros
from complt_ros.ros.conversions.images import image_to_ros
from complt_ros.ros.conversions.mission import transition_to_ros
from complt_ros.ros.inputs.frames import Frames
from complt_ros.viz.semantic_grid_image import draw_semantic_grid
from complt_ros.world.geometry import Cell, Floats, Pose
from complt_ros.world.kinematics import Velocity

_OBSTACLE_RANGE = 2.0  # metres


class ExecutorOutputs:
    def __init__(self, node: CompltNode, frames: Frames) -> None:
        self._header = node.header
        self._frames = frames
        self._commands = node.create_publisher(TwistStamped, "cmd_vel_raw", qos.NEWEST)
        self._transitions = node.create_publisher(
            msg.RegionTransition, "region_transition", qos.TRANSITIONS
        )
        self._percepts = node.create_publisher(Image, "percept", qos.NEWEST)
        self._obstacles = node.create_publisher(PointCloud2, "obstacles", qos.SENSOR)
        self.status = node.create_publisher(msg.Status, "executor/status", qos.NEWEST).publish

    def command(self, velocity: Velocity) -> None:
        header = self._header(self._frames.base)
        self._commands.publish(TwistStamped(header=header, twist=velocity_to_ros(velocity)))

    def transition(self, transition: RegionTransition) -> None:
        self._transitions.publish(transition_to_ros(transition, self._header(self._frames.map)))

    def obstacles(self, points: Floats, robot: Pose) -> None:
        """Sends the guard the nearby map points at which the camera sees an obstacle."""
        if len(points):
            near = points[np.linalg.norm(points - robot.point, axis=1) < _OBSTACLE_RANGE]
            header = self._header(self._frames.base)
            self._obstacles.publish(cloud_to_ros(robot.inverse().apply(near), header))

    @property
    def percept_is_watched(self) -> bool:
        return bool(self._percepts.get_subscription_count())

    def percept(self, grid: SemanticGrid | None, robot: Cell) -> None:
        picture = draw_semantic_grid(grid, robot)
        self._percepts.publish(image_to_ros(picture, self._header(self._frames.map)))
