"""Detectors that tests name in world files as `support.own_detectors:NAME`."""

import os
import queue
import time
from pathlib import Path

import numpy as np


class Stalling:
    """Finds nothing. It hangs for as long as the file `options["file"]` exists."""

    def __init__(self, kinds):
        self._file = Path(kinds[0].options["file"])

    def detect(self, frame):
        while self._file.exists():
            time.sleep(0.05)
        return []


def segmentation(kinds):
    """Reads Gazebo's segmentation camera, in the partition `options["partition"]`."""
    from gz.msgs11.image_pb2 import Image
    from gz.transport14 import Node

    from support.house import Segmentation

    os.environ["GZ_PARTITION"] = kinds[0].options["partition"]
    node = Node()
    images = queue.Queue()
    node.subscribe(Image, "/segmentation/labels_map", images.put)

    def labels_of(frame):
        while True:
            message = images.get(timeout=30)
            if message.header.stamp.sec + message.header.stamp.nsec / 1e9 > frame.stamp - 1e-3:
                return np.frombuffer(message.data, np.uint8).reshape(frame.image.shape)[..., 0]

    detector = Segmentation(labels_of, {kind.label for kind in kinds})
    detector.node = node
    return detector
