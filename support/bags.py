"""Writes frames as a rosbag in MCAP, with the topics and encodings of a RealSense's driver."""

import numpy as np
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore
from scipy.spatial.transform import Rotation

from complt_ros.world.geometry import Pose

STORE = get_typestore(Stores.LATEST)
OPTICAL = "camera_color_optical_frame"
IMAGE = "/camera/color/image_raw"
DEPTH = "/camera/aligned_depth_to_color/image_raw"
INFO = "/camera/color/camera_info"


def make(name, *values, **fields):
    return STORE.types[name.replace("/", "/msg/")](*values, **fields)


def header(stamp, frame):
    whole, part = divmod(round(stamp * 1e9), 10**9)
    return make("std_msgs/Header", make("builtin_interfaces/Time", whole, part), frame)


def transforms(stamp, parent, child, position, rotation):
    at = make("geometry_msgs/Vector3", *position)
    turn = make("geometry_msgs/Quaternion", *rotation.as_quat())
    transform = make("geometry_msgs/Transform", at, turn)
    stamped = make("geometry_msgs/TransformStamped", header(stamp, parent), child, transform)
    return make("tf2_msgs/TFMessage", [stamped])


def image(stamp, pixels, encoding, frame=OPTICAL):
    data = np.frombuffer(pixels.tobytes(), np.uint8)
    (height, width) = pixels.shape[:2]
    return make(
        "sensor_msgs/Image",
        header(stamp, frame),
        height,
        width,
        encoding,
        0,
        len(data) // height,
        data,
    )


def messages_of(frame, is_first):
    stamp = frame.stamp + 1
    camera = frame.camera
    (x, y, yaw) = frame.pose
    if is_first:
        eye, axes = frame.mount.in_map(Pose())
        yield "/tf_static", transforms(stamp, "base_link", OPTICAL, eye, Rotation.from_matrix(axes))
    yield "/tf", transforms(stamp, "map", "odom", (1.0, 0.0, 0.0), Rotation.identity())
    yield (
        "/tf",
        transforms(stamp, "odom", "base_link", (x - 1, y, 0.0), Rotation.from_euler("z", yaw)),
    )
    matrices = (np.zeros(5), np.array(camera.k), np.eye(3).ravel(), np.zeros(12))
    roi = make("sensor_msgs/RegionOfInterest", 0, 0, 0, 0, False)
    size = (camera.height, camera.width, "plumb_bob")
    yield INFO, make("sensor_msgs/CameraInfo", header(stamp, OPTICAL), *size, *matrices, 0, 0, roi)
    yield IMAGE, image(stamp, frame.image, "rgb8")
    if frame.depth is not None:
        millimetres = np.nan_to_num(1000 * frame.depth, posinf=0, neginf=0).round().astype("<u2")
        yield DEPTH, image(stamp, millimetres, "16UC1")


def write_bag(path, frames, change=lambda topic, message: [(topic, message)]):
    """`change` gives the (topic, message) pairs to write in place of each."""
    connections = {}
    with Writer(path, version=8, storage_plugin=StoragePlugin.MCAP) as writer:
        for number, frame in enumerate(frames):
            for pair in messages_of(frame, not number):
                for topic, message in change(*pair):
                    kind = message.__msgtype__
                    if topic not in connections:
                        connections[topic] = writer.add_connection(topic, kind, typestore=STORE)
                    data = STORE.serialize_cdr(message, kind)
                    writer.write(connections[topic], round(1e9 * (frame.stamp + 1)), data)
    return path
