"""Delays, rates and memory of the real nodes over DDS, with the built-in simulator.

Image to command runs from an image's stamp to the arrival of the first `cmd_vel` that the executor
computed after the image had arrived, as seen by another node. It includes the wait for the next
tick of the fixed 20 Hz rate. Memory is the resident size of all nodes and the planning process,
after the first tenth of the goals and after the last. On `nav2_warehouse`, with 20 regions, the
benchmark publishes the map as Nav2 would, and ready means that the transition system has come.
"""

import array
import bisect
import contextlib
import copy
import io
import itertools
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks import SHARED, section

WAREHOUSE = SHARED / "maps/nav2_warehouse/warehouse.yaml"


def megabytes(robot, field: str = "VmRSS") -> float:
    """Of the nodes but the simulator, and their children."""
    pids = {p.pid for name, p in robot.launcher.processes.items() if name != "simulator"}
    total = 0
    for status in Path("/proc").glob("[0-9]*/status"):
        with contextlib.suppress(OSError, KeyError):
            fields = dict(line.split(":", 1) for line in status.read_text().splitlines())
            if {int(fields["Pid"]), int(fields["PPid"])} & pids:
                total += int(fields[field].split()[0])
    return total / 1024


def succeed(result) -> None:
    if result.error_code:
        raise SystemExit(result.error_msg)


def camera_rows(folder: Path, quick: bool) -> list[tuple[str, str]]:
    from geometry_msgs.msg import TwistStamped
    from sensor_msgs.msg import Image

    from complt_ros.ros.common import qos
    from complt_ros.ros.conversions.geometry import stamp_from_ros
    from support import ros

    with ros.robot(folder, "boxman2", {}, camera="overhead") as robot:
        succeed(robot.execute("F(purple & circle)"))
        images = robot.probe.record(Image, "sim/camera/image_raw", qos.SENSOR)
        computed = robot.probe.record(TwistStamped, "sim/cmd_vel_raw")
        succeed(
            robot.execute(
                "F(white & F(purple & square))"
                if quick
                else "F(purple & square & F(purple & circle & F(blue & circle)))"
            )
        )
        wall = time.time() - time.monotonic()
        ticks, sent = ([arrived for arrived, _ in heard] for heard in (computed, robot.commands))
        delays = []
        for arrived, image in list(images):
            tick = bisect.bisect(ticks, arrived + 0.005)  # an earlier one may have begun without it
            if 0 < tick < len(ticks):
                stamp = stamp_from_ros(computed[tick][1].header.stamp) - wall
                delays.append(
                    sent[bisect.bisect(sent, stamp)] + wall - stamp_from_ros(image.header.stamp)
                )
        median, worst = 1e3 * np.percentile(delays, [50, 99])

        count = 20 if quick else 500
        texts = ["G !white", "F(", "F white & G !white", "G !(purple & X white)", "F(blue | !blue)"]
        for number, text in zip(range(count), itertools.cycle(texts)):
            if number == count // 10:
                before = megabytes(robot)
            if number % 50 == 49:
                succeed(
                    robot.execute("F(blue & square)" if number % 100 == 49 else "F(blue & circle)")
                )
            elif (code := robot.execute(text).error_code) >= 300:
                raise SystemExit(f"goal {number} ended with code {code}")
        return [
            ("Image to command: median, 99th percentile", f"{median:.0f} ms, {worst:.0f} ms"),
            (
                f"Memory after {count // 10} and {count} goals (one in 50 drives)",
                f"{before:.0f} MB, {megabytes(robot):.0f} MB",
            ),
        ]


def stop_rows(folder: Path, quick: bool) -> list[tuple[str, str]]:
    from support import ros

    rows = []
    with ros.robot(folder, parameters={}, camera="overhead", relayed=True) as robot:
        robot.drive()
        for name, topic in (("pose", "odom"), ("camera", "camera/image_raw")):
            cut = partial(robot.tamper.__setitem__, topic, lambda _: None)
            rows.append((f"Zero velocity after the {name} is cut", robot.seconds_to_stop(cut)))
            robot.tamper.clear()
        for name in ("monitor", "executor", "planner", "guard")[: 1 if quick else None]:
            seconds = robot.seconds_to_stop(partial(robot.signal, name))
            rows.append((f"Zero velocity after SIGKILL of the {name}", seconds))
            robot.client.result()
            robot.restart(name)
            robot.drive()
    return [(name, f"{seconds:.2f} s") for name, seconds in rows]


def mission_seconds(robot, maps, message, changes: bool, quick: bool) -> float:
    """From the start pose. As under SLAM, each new map differs in 200 cells at its walls."""
    from scipy import ndimage

    from support import buildings, ros

    robot.launcher.start("simulator")
    ros.until(lambda: robot.position == robot.world.start.point)
    values = np.array(message.data, np.int8).reshape(message.info.height, -1)
    edges = np.flatnonzero(ndimage.binary_dilation(values == 100) & (values == 0))
    random = np.random.default_rng(0)
    began = time.monotonic()
    changed = copy.deepcopy(message)
    robot.send(buildings.visits(1 if quick else 2))
    for count in itertools.count():
        if changes:
            cells = values.flatten()
            cells[random.choice(edges, 200)] = 100
            changed.data = array.array("b", cells.tobytes())
            maps.publish(changed)
        while time.monotonic() < began + 0.5 * (count + 1):
            if robot.client.is_done():
                succeed(robot.client.result())
                return time.monotonic() - began


def warehouse_rows(folder: Path, quick: bool) -> list[tuple[str, str]]:
    import yaml
    from nav_msgs.msg import OccupancyGrid
    from std_msgs.msg import Header

    from complt_msgs import msg
    from complt_ros.ros.common import qos
    from complt_ros.ros.conversions.world import occupancy_to_ros
    from support import buildings, ros

    world = buildings.with_regions(buildings.load_map(WAREHOUSE), 20, seed=0)
    regions = [
        {"labels": sorted(a.labels), "polygon": [list(p) for p in a.polygon]} for a in world.areas
    ]
    text = yaml.safe_dump({"map": str(WAREHOUSE), "start": list(world.start), "regions": regions})
    with ros.robot(folder, text, {}, real=True) as robot:
        systems = robot.probe.record(msg.TransitionSystem, "transition_system", qos.LATCHED)
        maps = robot.probe.node.create_publisher(OccupancyGrid, "map", qos.LATCHED)
        message = occupancy_to_ros(world.occupancy, Header(frame_id="map"))
        robot.client.plan("true")  # fails for want of a map, by when all nodes have started
        published = time.monotonic()
        maps.publish(message)
        ready = ros.until(lambda: systems)[0][0] - published
        succeed(plan := robot.client.plan(buildings.visits(3)))
        robot.drive(buildings.visits(3))
        first = len(robot.commands)
        end = time.monotonic() + (2 if quick else 15)
        robot.until(lambda: time.monotonic() > end)
        gaps = np.diff([arrived for arrived, _ in robot.commands[first:]])
        robot.client.cancel()
        memory = megabytes(robot, "VmHWM")
        steady, changing = (
            mission_seconds(robot, maps, message, changes, quick) for changes in (False, True)
        )
        return [
            (
                "`nav2_warehouse`: a mission with one map, and with a changed map every 0.5 s",
                f"{steady:.1f} s, {changing:.1f} s ({changing / steady:.2f} times)",
            ),
            ("`nav2_warehouse`: from the map to ready", f"{ready:.2f} s"),
            ("`nav2_warehouse`: the first plan for three goals", f"{plan.plan.planning_ms:.0f} ms"),
            (
                "`nav2_warehouse`: control rate, longest gap",
                f"{1 / gaps.mean():.1f} Hz, {1e3 * gaps.max():.0f} ms",
            ),
            ("`nav2_warehouse`: peak memory, all nodes", f"{memory:.0f} MB"),
        ]


def main() -> None:
    quick = section.parser(__doc__).parse_args().quick
    section.needs_ros()
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        rows = camera_rows(Path(folder), quick) + stop_rows(Path(folder), quick)
        rows += warehouse_rows(Path(folder), quick) if WAREHOUSE.exists() else []
    section.table("The nodes", ["Measure", "Result"], rows)


if __name__ == "__main__":
    main()
