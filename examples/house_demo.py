"""Finds a plant and a cabinet in a furnished flat from an RGB-D camera, and saves a GIF of it.

This is what `make house` runs.
"""

import argparse
import bisect
import io
import sys
from pathlib import Path
from typing import Any

import flat
import numpy as np
import PIL.Image
from geometry_msgs.msg import PoseStamped
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from recorder import record_mission
from sensor_msgs.msg import Image

from complt_msgs import msg
from complt_ros import load_world
from complt_ros.atomic_write import write_atomically
from complt_ros.objects.visibility import Visibility
from complt_ros.perception.image_messages import image_from_ros
from complt_ros.ros.bringup.node_specs import Bringup
from complt_ros.ros.common import qos
from complt_ros.ros.conversions.geometry import pose_from_ros, stamp_from_ros
from complt_ros.ros.conversions.objects import survey_from_ros
from complt_ros.settings import DRIVERS
from complt_ros.viz.colours import INK, PREFIX
from complt_ros.viz.map_drawing import draw_map, draw_robot
from complt_ros.viz.object_drawing import draw_not_seen, draw_objects
from complt_ros.viz.plot_style import house_style
from complt_ros.world.grid.region_grid import RegionGrid

FORMULA = "F(plant & F cabinet) & G !rug"
FOLDER = Path("out/flat")
GIF = "out/house.gif"
TOPICS = (
    (PoseStamped, "sim/true_pose", 100),
    (Image, "detector/image", qos.RELIABLE),
    (msg.Survey, "survey", qos.RELIABLE),
)
FRAMES = 45
FRAME_MS = 300


def stamp(message: Any) -> float:
    return stamp_from_ros(message.header.stamp)


def picture(region_grid: RegionGrid, image: Image, survey: msg.Survey, poses: list) -> Any:
    figure = Figure((8.2, 3.15), dpi=90, layout="constrained")
    seen = survey_from_ros(survey)
    camera, axes = figure.subplots(1, 2, width_ratios=(4, 4.5))
    figure.suptitle(FORMULA, fontsize=12, fontweight="bold")
    camera.imshow(image_from_ros(image))
    draw_map(axes, region_grid)
    draw_not_seen(axes, Visibility(region_grid.world), seen)
    draw_objects(axes, region_grid.world, seen.objects)
    axes.plot(*seen.obstacles.T, ".", color=INK, markersize=1, zorder=2)
    path = np.array([pose_from_ros(pose.pose) for pose in poses])
    axes.plot(*path[:, :2].T, color=PREFIX, linewidth=2, zorder=5)
    x, y, yaw = path[-1]
    draw_robot(axes, region_grid, (x, y), region_grid.world.robot_radius)
    axes.plot([x, x + 0.35 * np.cos(yaw)], [y, y + 0.35 * np.sin(yaw)], color=INK, zorder=9)
    for panel in (camera, axes):
        panel.set(xticks=[], yticks=[])
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return PIL.Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")


def draw(poses: list[PoseStamped], images: list[Image], surveys: list[msg.Survey]) -> None:
    moved = next(pose for pose in poses if abs(pose_from_ros(pose.pose).yaw - 1.57) > 0.05)
    images = images[max(0, bisect.bisect(images, stamp(moved), key=stamp) - 1) :]
    while not surveys[-1].coverage.data:  # The end of a mission clears the coverage.
        surveys.pop()
    region_grid = RegionGrid(load_world(FOLDER / "flat.yaml"))
    frames = []
    with house_style():
        for index in np.unique(np.linspace(0, len(images) - 1, FRAMES).round().astype(int)):
            now = stamp(images[index]) if index + 1 < len(images) else stamp(poses[-1])
            survey = surveys[max(0, bisect.bisect(surveys, now + 1e-3, key=stamp) - 1)]
            driven = poses[: bisect.bisect(poses, now, key=stamp) + 1]
            frames.append(picture(region_grid, images[index], survey, driven).quantize(96))
    stream = io.BytesIO()
    durations = [FRAME_MS] * (len(frames) - 1) + [2500]
    frames[0].save(
        stream, "GIF", save_all=True, append_images=frames[1:], duration=durations, loop=0
    )
    write_atomically(GIF, stream.getvalue())


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--driver", choices=DRIVERS, default="")
    driver = parser.parse_args().driver
    flat.build(FOLDER)
    print(f"Starting Gazebo and the nodes, and sending: {FORMULA}", flush=True)
    print("The first run downloads OWL-ViT, which has 600 MB.", flush=True)
    world, scene = (str(FOLDER / name) for name in ("flat.yaml", "flat.sdf"))
    bringup = Bringup(
        world, "gazebo", sim_world=scene, camera="rgbd", headless=True, markers=False, driver=driver
    )
    # Without a GPU, Gazebo and the detector leave the other nodes little time.
    slack = {"stale_after": 1.0, "abort_after": 20.0, "detector_timeout": 10.0}
    result, heard = record_mission(bringup, FORMULA, *TOPICS, **slack)
    draw(*heard)
    print(f"Satisfied, with the {result.driver} driver; {result.message}.")
    print(f"The animation is {GIF}")
    return 0


if __name__ == "__main__":
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit(130)
