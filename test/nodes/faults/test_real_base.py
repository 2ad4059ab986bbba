"""sim:=none. The test publishes the map, as Nav2 would, and the simulator plays the base."""

import itertools
import math
from contextlib import ExitStack
from dataclasses import replace

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseWithCovarianceStamped, TransformStamped, Twist, TwistStamped
from nav_msgs.msg import OccupancyGrid, Path
from std_msgs.msg import Header

from complt_msgs import msg
from complt_ros import ErrorCode
from complt_ros.ros.common import qos
from complt_ros.ros.conversions.geometry import pose_from_ros, pose_to_ros
from complt_ros.ros.conversions.world import occupancy_to_ros, regions_to_ros
from complt_ros.world.geometry import Pose
from complt_ros.world.model import LabelledPolygon
from support import ros
from support.ros import until

FLAT = """\
resolution: 0.5
grid: |
  ....#...
  a.@....b
  ....#...
  ....#...
  ........
legend: {a: [a], b: [b]}
"""
NEAR_DOOR, FAR_DOOR = (2.25, 1.75), (2.25, 0.25)
ERRAND = "F(a & F b)"
IN_MAP = Header(frame_id="map")


@pytest.fixture
def start(tmp_path):
    """Starts the nodes, and gives the robot with `publish(world)` for its map."""
    with ExitStack() as cleanup:

        def start(parameters=None, **options):
            made = ros.robot(tmp_path, FLAT, ros.QUICK | (parameters or {}), real=True, **options)
            robot = cleanup.enter_context(made)
            robot.maps = robot.probe.node.create_publisher(OccupancyGrid, "map", qos.LATCHED)
            robot.publish = lambda w: robot.maps.publish(occupancy_to_ros(w.occupancy, IN_MAP))
            robot.publish(robot.world)
            return robot

        yield start


def after_a(robot):
    robot.send(ERRAND)
    robot.until(lambda: [m.labels for _, m in robot.transitions][-2:] == [["a"], []])


def test_a_door_closes_and_the_robot_takes_another_without_redoing_a_goal(start):
    robot = start()
    after_a(robot)
    robot.publish(closed := robot.world.with_obstacles([NEAR_DOOR]))
    judgement = robot.judge_success(ERRAND, world=closed)
    assert judgement.word == [set(), {"a"}, set(), {"b"}]
    publishers = robot.probe.node.get_publishers_info_by_topic(f"/{robot.namespace}/map")
    assert [info.node_name for info in publishers] == ["probe"]


def test_when_no_plan_remains_the_robot_stops_and_says_why(start):
    robot = start()
    after_a(robot)
    robot.publish(robot.world.with_obstacles([NEAR_DOOR, FAR_DOOR]))
    robot.assert_fails(robot.client.result(), ErrorCode.UNREACHABLE, "map changed", "cannot reach")


def test_regions_that_change_are_planned_for(start):
    robot = start()
    regions = robot.probe.node.create_publisher(msg.Regions, "regions", qos.LATCHED)
    after_a(robot)
    square = ((1.0, 0.0), (1.5, 0.0), (1.5, 0.5), (1.0, 0.5))
    moved = replace(
        robot.world, areas=(robot.world.areas[0], LabelledPolygon(frozenset("b"), square))
    )
    regions.publish(regions_to_ros(moved, IN_MAP))
    assert robot.judge_success(ERRAND, world=moved).word == [set(), {"a"}, set(), {"b"}]


def test_republished_and_malformed_maps_interrupt_nothing(start):
    robot = start()
    arrays = robot.probe.record(DiagnosticArray, "/diagnostics")
    walled = robot.world.with_obstacles([NEAR_DOOR, FAR_DOOR]).occupancy
    bad = [occupancy_to_ros(walled, IN_MAP) for _ in range(3)]
    bad[0].info.width += 1
    bad[1].info.resolution = math.nan
    bad[2].info.origin.position.x = math.inf
    bad += [OccupancyGrid(header=IN_MAP), occupancy_to_ros(walled, Header(frame_id="odom"))]
    robot.drive(ERRAND)
    for message in [occupancy_to_ros(robot.world.occupancy, IN_MAP), *bad] * 3:
        robot.maps.publish(message)
        robot.client.is_done()
    robot.judge_success(ERRAND)
    assert robot.client.result().replans == 0
    until(lambda: any("was refused" in s.message for _, a in list(arrays) for s in a.status))


def test_the_laser_finds_a_closed_door_that_the_map_lacks(start, tmp_path):
    (tmp_path / "true.yaml").write_text(FLAT.replace("a.@....b", "a.@.#..b"))
    robot = start({"scan": "required"}, sim_world=str(tmp_path / "true.yaml"), laser=True)
    robot.send("F b")
    assert robot.judge_success("F b", world=robot.world.with_obstacles([NEAR_DOOR])).length > 4


def test_a_map_that_changes_away_from_the_route_costs_no_stop(start):
    robot = start()
    paths = robot.probe.record(Path, "mission_path", qos.LATCHED)
    robot.drive("F b")
    robot.until(lambda: robot.client.feedback and not robot.client.feedback.waiting_for)
    points = itertools.cycle([(0.25, 0.25), (0.75, 0.25)])
    waits = set()
    while not robot.client.is_done():
        robot.publish(robot.world.with_obstacles([next(points)]))
        later = len(robot.poses) + 4
        until(lambda later=later: len(robot.poses) > later)
        waits.add(robot.client.feedback.waiting_for)
    robot.judge_success("F b")
    assert robot.client.result().replans == 0 and not any("map" in wait for wait in waits)
    path = next(m for _, m in paths if m.poses)
    assert path.header.frame_id == "map" and path.poses[-1].pose.position.x > 3.5


def test_commands_pass_through_a_collision_monitor_and_the_base_stops_if_that_dies(start):
    robot = start({"collision_monitor": True})
    base = robot.probe.node.create_publisher(TwistStamped, "cmd_vel", 1)
    is_alive = [True]
    robot.probe.node.create_subscription(
        TwistStamped, "cmd_vel_smoothed", lambda message: is_alive and base.publish(message), 1
    )
    robot.drive("GF a & GF b")
    assert robot.seconds_to_stop(is_alive.clear) < ros.DEADLINE
    robot.client.cancel()


def test_another_node_that_commands_a_move_ends_the_mission_but_not_the_next(start):
    robot = start()
    teleop = robot.probe.node.create_publisher(TwistStamped, "cmd_vel", 1)
    turn = TwistStamped()
    turn.twist.angular.z = 0.01
    robot.drive("GF a & GF b")
    until(lambda: teleop.publish(turn) or robot.client.is_done(), 10)
    teleop.publish(TwistStamped())
    robot.assert_fails(robot.client.result(), ErrorCode.PREEMPTED, "another node")
    robot.succeeds("F b")


def test_a_base_that_leaves_the_twist_at_zero_is_driven_as_well(start):
    robot = start(relayed=True)
    robot.tamper["odom"] = lambda message: setattr(message.twist, "twist", Twist()) or message
    robot.succeeds(ERRAND)


def test_a_base_that_reads_plain_twist_is_noticed(start):
    robot = start({"stamped": False})
    until(lambda: robot.execute("G !b").error_code == ErrorCode.BAD_OPTION)
    assert "stamped to true" in robot.client.result().error_msg
    publishers = robot.probe.node.get_publishers_info_by_topic(f"/{robot.namespace}/cmd_vel")
    assert {info.topic_type for info in publishers} == {f"geometry_msgs/msg/{Twist.__name__}"}


ODOM_IN_MAP = Pose(5.0, -3.0, 2.0)


def in_odom_frame(robot, also):
    """Odometry comes in a frame of its own; `also` gets each true pose and its header."""

    def tamper(message):
        pose = pose_from_ros(message.pose.pose)
        also(pose, Header(stamp=message.header.stamp, frame_id="map"))
        message.header.frame_id = "odom"
        message.pose.pose = pose_to_ros(ODOM_IN_MAP.inverse().compose(pose))
        return message

    robot.tamper["odom"] = tamper


def test_odometry_is_corrected_by_amcl_and_never_taken_for_the_map(start):
    robot = start({"pose_source": "amcl"}, relayed=True, start=False)
    amcl = robot.probe.node.create_publisher(PoseWithCovarianceStamped, "amcl_pose", qos.LATCHED)
    localised = []
    last = [np.array([99.0, 99.0])]

    def localise(pose, header):  # as AMCL does, only after a move
        if localised and np.linalg.norm(last[0] - pose.point) > 0.25:
            last[0] = np.array(pose.point)
            message = PoseWithCovarianceStamped(header=header)
            message.pose.pose = pose_to_ros(pose)
            amcl.publish(message)

    in_odom_frame(robot, localise)
    robot.launcher.start()
    robot.send("F b")
    robot.until(lambda: robot.client.feedback and "amcl_pose" in robot.client.feedback.waiting_for)
    localised.append(True)
    robot.judge_success("F b")


@pytest.mark.parametrize("topic", ["tf", "/tf"])
def test_the_pose_comes_from_a_busy_tf_in_the_namespace_or_outside(start, topic):
    messages = pytest.importorskip("tf2_msgs.msg", reason="tf2_ros is not installed")
    robot = start(relayed=True, start=False, global_tf=topic == "/tf")
    tf = robot.probe.node.create_publisher(messages.TFMessage, topic, 100)

    def broadcast(pose, header):
        found = TransformStamped(header=header, child_frame_id="base_link")
        at = pose_to_ros(pose)
        found.transform.translation.x, found.transform.translation.y = pose.point
        found.transform.rotation = at.orientation
        tf.publish(messages.TFMessage(transforms=[found]))
        for joint in range(8):  # Other joints must not hold the pose up.
            other = TransformStamped(header=header, child_frame_id=f"joint{joint}")
            tf.publish(messages.TFMessage(transforms=[other]))

    in_odom_frame(robot, broadcast)
    robot.launcher.start()
    robot.succeeds(ERRAND)
