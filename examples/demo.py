"""Starts the nodes, sends the paper's case study through the action, and draws the drive.

This is what `make demo` runs. Without ROS it runs the mission in the grid world.
"""

import sys

from complt_ros import CompltError, api, cli
from complt_ros.ros.bringup.launcher import require_ros
from complt_ros.ros.bringup.node_specs import Bringup
from complt_ros.viz.mission_plot import plot

WORLD = "boxman2"
FORMULA = "F(blue & !square) & F purple"
PICTURE = sys.argv[1] if len(sys.argv) > 1 else "out/demo.png"


def main() -> int:
    try:
        require_ros()
    except CompltError:
        print("ROS 2 is not available here, so the mission runs in the grid world.")
        return cli.main(["run", WORLD, FORMULA, "--plot", PICTURE])

    from geometry_msgs.msg import PoseStamped
    from recorder import record_mission

    print(f"Starting the nodes on {WORLD}, and sending: {FORMULA}", flush=True)
    bringup = Bringup(world=WORLD, markers=False)
    result, (poses,) = record_mission(bringup, FORMULA, (PoseStamped, "sim/true_pose", 100))
    world = api.load_world(WORLD)
    system = api.transition_systems(world)["pruned"]
    plan = api.plan(world, FORMULA)
    path = [(pose.pose.position.x, pose.pose.position.y) for pose in poses]
    path = [point for i, point in enumerate(path) if i == 0 or point != path[i - 1]]
    region_grid = api.region_grid_of(world)
    plot(region_grid, PICTURE, path=path, transition_system=system, plan=plan, title=result.formula)
    print(f"Satisfied, from the {result.observation}. The picture is {PICTURE}")
    return 0


if __name__ == "__main__":
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit(130)
