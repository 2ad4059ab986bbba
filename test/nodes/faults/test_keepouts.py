"""Keep-out zones and speed limits on real nodes: none may be lost without a word."""

from contextlib import ExitStack
from dataclasses import replace

import numpy as np
import pytest
import shapely
from std_msgs.msg import Header

from complt_msgs import msg
from complt_ros import ErrorCode, MissionClient
from complt_ros.ros.common import qos
from complt_ros.ros.conversions.world import occupancy_to_ros, regions_to_ros
from complt_ros.world.model import LabelledPolygon, SpeedMask
from support import ros
from support.geometry import drawn_mask
from support.ros import until
from support.worlds import MAP, edited, write_mask

THREE_DOORS = """\
resolution: 0.5
grid: |
  a@....b
  ...#...
  .......
  ...#...
  .......
legend: {a: [a], b: [b], c: [closed]}
"""
TOP, MIDDLE, BOTTOM = (shapely.box(1.5, y, 2, y + 0.5) for y in (2, 1, 0))
IN_MAP = Header(frame_id="map")
TO_B = "F b & G !closed"


@pytest.fixture
def start(tmp_path):
    """Starts the nodes. The world file's mask closes the top door."""
    write_mask(tmp_path, [[0]], edited(edited(MAP, "0.05", "0.3"), "[0.0, 0.0,", "[1.6, 2.1,"))
    with ExitStack() as cleanup:

        def start(real=True):
            made = ros.robot(tmp_path, THREE_DOORS + "keepout: mask.yaml", real=real)
            robot = cleanup.enter_context(made)
            publish(robot, "map", occupancy_to_ros(robot.world.occupancy, IN_MAP))
            robot.systems = robot.probe.record(
                msg.TransitionSystem, "transition_system", qos.LATCHED
            )
            return robot

        yield start


def publish(robot, topic, message, profile=qos.LATCHED):
    publisher = robot.probe.node.create_publisher(type(message), topic, profile)
    if profile is not qos.LATCHED:
        until(lambda: publisher.get_subscription_count() >= 3)
    publisher.publish(message)
    return publisher


def mask_of(shape, value=100):
    return drawn_mask((3.5, 2.5), [shape], value, resolution=0.1)


def closing(world, door):
    area = LabelledPolygon(frozenset(["closed"]), tuple(door.exterior.coords[:-1]))
    return replace(world, areas=(*world.areas, area))


def until_planner_has(robot, world):
    until(lambda: robot.systems and robot.systems[-1][1].revision == world.revision)


def doors_passed(robot):
    path = shapely.LineString([(m.pose.position.x, m.pose.position.y) for _, m in robot.poses[:]])
    return [door for door in (TOP, MIDDLE, BOTTOM) if path.intersects(door)]


def restart(robot, *names):
    for name in names:
        robot.signal(name)
    robot.launcher.start(*names)


def test_the_masks_of_the_file_and_of_nav2_apply_together(start):
    robot = start()
    keepout = mask_of(MIDDLE)
    slow = mask_of(BOTTOM, 70)
    publish(robot, "keepout_filter_mask", occupancy_to_ros(keepout, IN_MAP))
    publish(robot, "speed_filter_mask", occupancy_to_ros(slow, IN_MAP), qos.RELIABLE)
    keepouts = (*robot.world.keepouts, keepout)
    until_planner_has(
        robot, replace(robot.world, keepouts=keepouts, speed_masks=(SpeedMask(slow),))
    )
    robot.succeeds("F b")
    assert doors_passed(robot) == [BOTTOM]
    inside = [at for at, m in robot.poses if 1.55 < m.pose.position.x < 1.95]
    speeds = [m.twist.linear.x for at, m in robot.commands if inside[0] < at < inside[-1]]
    assert np.max(speeds) == pytest.approx(0.3 * ros.QUICK["max_speed"])


def test_a_simulation_neither_takes_nor_feeds_a_real_robots_masks(start):
    robot = start(real=False)
    until_planner_has(robot, robot.world)
    node = robot.probe.node
    for topic in ("keepout_filter_mask", "speed_filter_mask", "kept_messages", "world_file"):
        until(lambda topic=topic: node.count_subscribers(f"sim/{topic}") >= 2)
        assert node.count_subscribers(topic) == node.count_publishers(topic) == 0


def test_published_zones_outlast_their_publishers_and_the_restart_of_every_node(start):
    robot = start()
    until_planner_has(robot, robot.world)
    publish(robot, "regions", regions_to_ros(robot.world, IN_MAP))  # older, and it stays latched
    world = closing(robot.world, MIDDLE)
    keepout = mask_of(BOTTOM)
    publishers = [
        publish(robot, "regions", regions_to_ros(world, IN_MAP)),
        publish(robot, "keepout_filter_mask", occupancy_to_ros(keepout, IN_MAP)),
    ]
    world = replace(world, keepouts=(*world.keepouts, keepout))
    copies = robot.probe.record(msg.KeptMessage, "kept_messages", qos.ALL_LATCHED)

    def until_masks_kept(count):
        until(lambda: sum(m.topic.endswith("mask") for _, m in copies[:]) == count)

    until_planner_has(robot, world)
    until_masks_kept(3)
    for publisher in publishers:
        robot.probe.destroy_publisher(publisher)
    restart(robot, "world")
    until_masks_kept(4)
    robot.systems.clear()
    restart(robot, "planner", "executor")
    until_masks_kept(6)
    until_planner_has(robot, world)
    robot.client.close()
    with MissionClient(robot.namespace, timeout=60) as robot.client:
        robot.assert_fails(robot.execute(TO_B), ErrorCode.CONFLICT, "keep-out zone")
        robot.succeeds("F b")
    assert doors_passed(robot) == [MIDDLE]


def test_a_bad_update_stops_the_robot_until_a_good_one_comes(start):
    robot = start()
    good = regions_to_ros(closing(robot.world, MIDDLE), IN_MAP)
    bad = regions_to_ros(closing(robot.world, MIDDLE), IN_MAP)
    bad.regions.append(msg.Region(labels=["a"]))
    robot.drive("GF a & GF b")
    publishers = []
    assert robot.seconds_to_stop(lambda: publishers.append(publish(robot, "regions", bad))) < 0.5
    robot.assert_fails(robot.client.result(), ErrorCode.BAD_WORLD, "regions[3]", "was refused")
    robot.probe.destroy_publisher(publishers[0])
    robot.assert_fails(robot.execute("F b"), ErrorCode.BAD_WORLD, "regions[3]")

    publish(robot, "regions", good)
    until_planner_has(robot, closing(robot.world, MIDDLE))
    until(lambda: not robot.execute("true").error_code)
    robot.drive("GF a & GF b")
    mask = occupancy_to_ros(mask_of(BOTTOM), Header(frame_id="odom"))
    assert robot.seconds_to_stop(lambda: publish(robot, "keepout_filter_mask", mask)) < 0.5
    robot.assert_fails(robot.client.result(), ErrorCode.BAD_WORLD, "keepout_filter_mask", "'odom'")
