"""Gazebo as a renderer: the robot's RGB-D camera in a scene, at any pose and on request."""

import os
import queue
import subprocess
import sys
import tempfile
import time
import uuid
from contextlib import ExitStack
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from gz.msgs11.image_pb2 import Image
from gz.transport14 import Node, NodeOptions

from complt_ros.objects.detection import Frame
from complt_ros.perception.camera_presets import rgbd_camera
from complt_ros.ros.bringup.child_process import ChildProcess
from complt_ros.sim.gazebo_robot import rgbd_sensors
from complt_ros.sim.gazebo_scene import read_scene
from complt_ros.sim.gazebo_world import STEP

TOPICS = {
    "/camera/image": (np.uint8, 3),
    "/camera/depth_image": (np.float32, 1),
    "/segmentation/labels_map": (np.uint8, 3),
}


def pixels_of(message, kind, channels):
    return np.frombuffer(message.data, kind).reshape(message.height, message.width, channels)


class GazeboCamera:
    """Gazebo stands still, and takes one step for each frame. `labels` is the last segmentation."""

    def __init__(self, scene, segmentation=False):
        self.camera, self.mount = rgbd_camera(None)
        self._topics = list(TOPICS)[: 2 + segmentation]
        self._steps = 0
        root, world = read_scene(Path(scene))
        world.set("name", "map")
        sensors = rgbd_sensors(self.camera, self.mount, segmentation, rate=1 / STEP)
        rig = f"<model name='rig'><static>true</static><link name='l'>{sensors}</link></model>"
        world.append(ElementTree.fromstring(rig))
        with ExitStack() as cleanup:
            file = Path(cleanup.enter_context(tempfile.TemporaryDirectory()), "world.sdf")
            file.write_bytes(ElementTree.tostring(root))
            os.environ["GZ_PARTITION"] = f"complt-test-{uuid.uuid4().hex[:8]}"
            log = cleanup.enter_context(open(os.devnull, "w"))
            command = ["gz", "sim", "-s", "--headless-rendering", str(file)]
            cleanup.callback(ChildProcess("Gazebo", command, log).stop)
            # A request from a process that has subscriptions stalls, so another one makes them.
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
            command = [sys.executable, "-P", Path(__file__).with_name("gazebo_requests.py")]
            self._mover = cleanup.enter_context(subprocess.Popen(command, **pipes))
            options = NodeOptions()
            options.partition = os.environ["GZ_PARTITION"]
            self._node = Node(options)
            self._queues = {t: queue.Queue() for t in self._topics}
            for topic, images in self._queues.items():
                self._node.subscribe(Image, topic, images.put)
                cleanup.callback(self._node.unsubscribe, topic)
            self._warm_up()
            self._cleanup = cleanup.pop_all()

    def _warm_up(self):
        deadline = time.monotonic() + 120
        while any(images.empty() for images in self._queues.values()):
            assert time.monotonic() < deadline, "Gazebo sends no images"
            self._request("rig", 0, 0, 0, 0, step=True)
            time.sleep(0.3)

    def _request(self, name, x, y, z, yaw, step):
        print(name, x, y, z, yaw, int(step), file=self._mover.stdin, flush=True)
        assert self._mover.stdout.readline()
        self._steps += step

    def _newest(self, topic):
        """The image of the last step."""
        while True:
            message = self._queues[topic].get(timeout=60)
            if (
                round((message.header.stamp.sec + message.header.stamp.nsec / 1e9) / STEP)
                >= self._steps
            ):
                return pixels_of(message, *TOPICS[topic])

    def move(self, name, x, y, z, yaw):
        self._request(name, x, y, z, yaw, step=False)

    def frame(self, pose, stamp=0.0):
        self._request("rig", pose.x, pose.y, 0, pose.yaw, step=True)
        image, depth, *labels = map(self._newest, self._topics)
        self.labels = labels[0][..., 0] if labels else None
        return Frame(image, depth[..., 0], self.camera, self.mount, pose, stamp)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._cleanup.close()
