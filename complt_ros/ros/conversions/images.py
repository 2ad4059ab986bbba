"""Images, camera calibrations and frames as ROS messages. `image_messages` decodes them."""

import array

import numpy as np
from sensor_msgs import msg
from std_msgs.msg import Header

from complt_msgs.msg import Frame as FrameMessage
from complt_ros.objects.detection import Frame
from complt_ros.perception.camera_model import Camera, Mount
from complt_ros.perception.image_messages import camera_from_ros, depth_from_ros, image_from_ros
from complt_ros.policies.primitives import Image
from complt_ros.ros.conversions.geometry import (
    pose_from_ros,
    pose_to_ros,
    stamp_from_ros,
    stamp_to_ros,
)


def image_to_ros(image: Image, header: Header | None = None) -> msg.Image:
    height, width, _ = image.shape
    message = msg.Image(height=height, width=width, encoding="rgb8", step=3 * width)
    message.header = header or Header()
    message.data = array.array("B", image.tobytes())  # Other types are checked byte by byte.
    return message


def camera_to_ros(camera: Camera, header: Header | None = None) -> msg.CameraInfo:
    return msg.CameraInfo(
        header=header or Header(),
        width=camera.width,
        height=camera.height,
        distortion_model=camera.model,
        d=[float(value) for value in camera.distortion],
        k=[float(value) for value in camera.k],
        r=np.eye(3).ravel().tolist(),
        p=np.pad(np.reshape(camera.k, (3, 3)), ((0, 0), (0, 1))).astype(float).ravel().tolist(),
    )


def frame_to_ros(frame: Frame) -> FrameMessage:
    message = FrameMessage(
        image=image_to_ros(frame.image, Header(stamp=stamp_to_ros(frame.stamp))),
        info=camera_to_ros(frame.camera),
        robot=pose_to_ros(frame.pose),
        mount=[float(number) for number in frame.mount.pose],
        on_robot=frame.mount.on_robot,
    )
    if frame.depth is not None:
        height, width = frame.depth.shape
        message.depth = msg.Image(height=height, width=width, encoding="32FC1", step=4 * width)
        message.depth.data = array.array("B", frame.depth.astype("<f4").tobytes())
    return message


def frame_from_ros(message: FrameMessage) -> Frame:
    return Frame(
        image_from_ros(message.image),
        depth_from_ros(message.depth, message.image) if message.depth.height else None,
        camera_from_ros(message.info),
        Mount(tuple(map(float, message.mount)), message.on_robot),
        pose_from_ros(message.robot),
        stamp_from_ros(message.image.header.stamp),
    )
