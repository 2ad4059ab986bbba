"""Runs the paper's case study in a headless Gazebo, and draws the drive on the camera's image.

This is what `make gazebo` runs.
"""

import argparse
import io
import sys

import numpy as np
import PIL.Image
import PIL.ImageDraw
from geometry_msgs.msg import PoseStamped
from recorder import record_mission
from sensor_msgs.msg import Image

from complt_ros import load_world
from complt_ros.atomic_write import write_atomically
from complt_ros.perception.camera_model import floor_to_pixels
from complt_ros.perception.camera_presets import overhead_camera
from complt_ros.perception.image_messages import image_from_ros
from complt_ros.ros.bringup.node_specs import Bringup
from complt_ros.ros.common import qos
from complt_ros.settings import DRIVERS
from complt_ros.world.geometry import Pose

WORLD = "boxman2"
FORMULA = "F(blue & !square) & F purple"
ZOOM = 4
TOPICS = ((PoseStamped, "sim/true_pose", 100), (Image, "sim/camera/image_raw", qos.SENSOR))


def draw(image: Image, poses: list[PoseStamped], file: str) -> None:
    camera, mount = overhead_camera(load_world(WORLD))
    x, y = np.transpose([(pose.pose.position.x, pose.pose.position.y) for pose in poses])
    path = ZOOM * (np.transpose(floor_to_pixels(camera, *mount.in_map(Pose()), x, y)) + 0.5)
    picture = PIL.Image.fromarray(image_from_ros(image))
    picture = picture.resize((ZOOM * image.width, ZOOM * image.height), PIL.Image.Resampling.BOX)
    pen = PIL.ImageDraw.Draw(picture)
    stream = io.BytesIO()
    pen.line(path.ravel().tolist(), "red", width=ZOOM, joint="curve")
    pen.ellipse([*(path[0] - 2 * ZOOM), *(path[0] + 2 * ZOOM)], "red")
    picture.save(stream, "PNG")
    write_atomically(file, stream.getvalue())


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("picture", nargs="?", default="out/gazebo.png")
    parser.add_argument("--driver", choices=DRIVERS, default="")
    args = parser.parse_args()
    print(f"Starting Gazebo and the nodes on {WORLD}, and sending: {FORMULA}", flush=True)
    bringup = Bringup(world=WORLD, sim="gazebo", headless=True, markers=False, driver=args.driver)
    result, (poses, images) = record_mission(bringup, FORMULA, *TOPICS)
    draw(images[-1], poses, args.picture)
    print(f"Satisfied, from the {result.observation}, with the {result.driver} driver.")
    print(f"The picture is {args.picture}")
    return 0


if __name__ == "__main__":
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit(130)
