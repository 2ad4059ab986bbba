"""Moves a model of a paused Gazebo, and takes a step if asked, for each line of its input."""

import math
import sys

from gz.msgs11.boolean_pb2 import Boolean
from gz.msgs11.pose_pb2 import Pose
from gz.msgs11.world_control_pb2 import WorldControl
from gz.transport14 import Node


def serve_requests():
    node = Node()
    for line in sys.stdin:
        name, *numbers = line.split()
        x, y, z, yaw, step = map(float, numbers)
        pose = Pose(name=name)
        pose.position.x, pose.position.y, pose.position.z = x, y, z
        pose.orientation.z = math.sin(yaw / 2)
        pose.orientation.w = math.cos(yaw / 2)
        while not node.request("/world/map/set_pose", pose, Pose, Boolean, 5000)[0]:
            pass
        if step:
            control = WorldControl(pause=True, multi_step=1)
            node.request("/world/map/control", control, WorldControl, Boolean, 60000)
        print(flush=True)


if __name__ == "__main__":
    serve_requests()
