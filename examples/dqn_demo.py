"""Runs the paper's four formulas on boxman1 through the nodes, with composed DQNs and no shield.

This is what `make dqn` runs, after it has trained the weights. Each mission begins at the start.
"""

import itertools
import sys

import shapely
from geometry_msgs.msg import PoseStamped
from recorder import record_mission

from complt_ros import load_world
from complt_ros.ros.bringup.node_specs import Bringup

WORLD = "boxman1"
FORMULAS = (
    "F(blue & square)",
    "F(purple & circle)",
    "F blue & G !square",
    "GF(blue & square) & GF(purple & circle)",
)


def items_on(poses: list[PoseStamped]) -> list[str]:
    """The items that the simulator's true path enters, in order."""
    items = {
        shapely.Polygon(a.polygon): " ".join(sorted(a.labels)) for a in load_world(WORLD).areas
    }
    points = (shapely.Point(pose.pose.position.x, pose.pose.position.y) for pose in poses)
    names = (next((items[p] for p in items if p.contains(point)), "") for point in points)
    return [name for name, _ in itertools.groupby(names) if name]


def main() -> int:
    bringup = Bringup(world=WORLD, weights=sys.argv[1], markers=False)
    for formula in FORMULAS:
        print(f"Sending: {formula}", flush=True)
        true_pose = (PoseStamped, "sim/true_pose", 100)
        result, (poses,) = record_mission(bringup, formula, true_pose, shield=False)
        print(
            f"Satisfied, from the {result.observation}, with {result.replans} replans. "
            f"The robot entered: {', '.join(items_on(poses))}"
        )
    return 0


if __name__ == "__main__":
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit(130)
