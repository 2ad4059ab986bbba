"""A real base, with the defaults and nothing else."""

import signal
import time
from contextlib import closing

from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import OccupancyGrid
from std_msgs.msg import Bool, Header
from std_srvs.srv import Trigger

from complt_msgs.msg import Status
from complt_ros import ErrorCode, MissionClient
from complt_ros.ros.bringup.launcher import Launcher, config_folder
from complt_ros.ros.bringup.node_specs import BAD_INPUT, Bringup, node_specs
from complt_ros.ros.common import qos
from complt_ros.ros.conversions.world import occupancy_to_ros
from complt_ros.state_folder import robot_folder
from support import ros
from support.crashes import NODES
from support.geometry import drawn_mask
from support.jobs import serve, status
from support.ros import until

ROOM = """\
resolution: 1.0
grid: |
  a@.b
legend: {a: [a], b: [b]}
actions:
  dock: {service: /NAMESPACE/dock, type: std_srvs/Trigger, timeout: 1}
"""
WITH_MAP = ros.QUICK | {"publish_map": True}


def has_moved(robot):
    return any(m.twist.linear.x or m.twist.angular.z for _, m in robot.commands)


def test_a_laser_that_never_started_is_not_taken_for_none_but_depth_is_enough(tmp_path):
    with ros.robot(tmp_path, ROOM, WITH_MAP, real="untold") as robot:
        robot.assert_fails(robot.execute("F b"), ErrorCode.NO_SCAN, "scan: ignored")
        detector = robot.probe.node.create_publisher(Status, "detector/status", 1)
        said = Status()
        heartbeat = robot.probe.node.create_timer(0.1, lambda: detector.publish(said))
        robot.assert_fails(robot.execute("F b"), ErrorCode.NO_SCAN)
        assert not has_moved(robot)
        said.has_depth = True
        robot.drive("GF a & GF b")
        heartbeat.cancel()
        robot.assert_fails(robot.client.result(), ErrorCode.NO_DETECTOR)


def test_nodes_from_a_users_own_launch_file_are_safe_and_drive_from_amcls_first_pose(tmp_path):
    with ros.robot(tmp_path, ROOM, WITH_MAP, real="untold", laser=True, start=False) as robot:
        for name in NODES:
            assert robot.launcher._specs[name].parameters.keys() <= {"world", *WITH_MAP}
        robot.launcher.start(*(set(NODES) - {"watchdog", "world"}), "simulator")
        until(lambda: "watchdog" in robot.diagnostics("guard").get("message", ""))
        until(lambda: "no map" in robot.diagnostics("planner").get("message", ""))
        robot.launcher.start("watchdog", "world")
        robot.succeeds("F b")
        assert robot.position[0] > 3.15
        assert "pose_error" in robot.execute("F(b & X a)").error_msg


def test_a_rehearsal_moves_no_real_base_and_releases_no_real_stop(tmp_path):
    with ros.robot(tmp_path, ROOM, WITH_MAP, real=True) as robot:
        status(robot)
        world = str(tmp_path / "world.yaml")
        specs = node_specs(Bringup(world=world, camera="none", markers=False), config_folder())
        with Launcher(specs, robot.namespace) as rehearsal:
            rehearsal.start("planner")
            until(lambda: "share the namespace" in robot.client.plan("F b").error_msg)
            until(lambda: robot.probe.node.count_publishers("sim/planner/status"))
            assert "share the namespace" in robot.execute("F b").error_msg
            assert not robot.client.resume() and not has_moved(robot)
            stop = robot.probe.node.create_publisher(Bool, "emergency_stop", 5)
            is_stopped = lambda since: "emerg" in robot.diagnostics("guard", since)["message"]  # noqa: E731
            until(lambda: stop.publish(Bool(data=True)) or is_stopped(0))
            stop.publish(Bool(data=False))
            released = time.monotonic() + 0.5
            until(lambda: robot.diagnostics("guard", released))
            assert is_stopped(released)
        until(lambda: stop.publish(Bool(data=False)) or not robot.client.plan("F b").error_code)
        until(lambda: not robot.execute("F b").error_code)


def test_a_rehearsal_calls_no_real_robots_server(tmp_path):
    real = ros.new_namespace()
    with ros.robot(tmp_path, ROOM.replace("NAMESPACE", real)) as robot:
        calls, _ = serve(robot, f"/{real}/dock", Trigger)
        robot.assert_fails(robot.execute("F dock"), ErrorCode.ACTION_FAILED, f"sim/{real}/dock")
        assert not calls
        serve(robot, f"sim/{real}/dock", Trigger)
        until(lambda: not robot.execute("F dock").error_code)


def test_after_a_power_cut_the_robot_waits_for_a_mask_that_was_published(tmp_path):
    mask = occupancy_to_ros(drawn_mask((1, 1), [], 100), Header(frame_id="map"))
    with ros.robot(tmp_path, ROOM, WITH_MAP, real=True) as robot:
        node = robot.probe.node
        marker = robot_folder("real", robot.namespace) / "published/keepout_filter_mask"
        publisher = node.create_publisher(OccupancyGrid, "keepout_filter_mask", qos.LATCHED)
        publisher.publish(mask)
        until(marker.exists)
        robot.probe.destroy_publisher(publisher)
        for name in NODES:
            robot.signal(name, signal.SIGKILL)
        robot.client.close()
        robot.launcher.start(*NODES)
        with MissionClient(robot.namespace, timeout=60) as robot.client:
            robot.send("F b")
            waits_for = lambda: robot.client.feedback and robot.client.feedback.waiting_for  # noqa: E731
            robot.until(lambda: str(marker) in (waits_for() or ""))
            assert not has_moved(robot)
            node.create_publisher(OccupancyGrid, "keepout_filter_mask", qos.LATCHED).publish(mask)
            robot.judge_success("F b")


def test_a_second_bringup_ends_and_a_damaged_journal_bars_jobs_until_it_is_moved(tmp_path):
    with ros.robot(tmp_path, ROOM) as robot, open(tmp_path / "second.log", "w+") as log:
        assert not robot.execute("F b").error_code
        spec = robot.launcher._specs["planner"]
        with Launcher([spec], robot.namespace, log) as second:
            second.start()
            assert second.supervise() == ("planner", BAD_INPUT)
        assert "another bringup" in (tmp_path / "second.log").read_text()
        robot.client.close()
        robot.launcher.processes["planner"].stop()
        (journal,) = robot_folder("simulated", robot.namespace).glob("*.db")
        journal.write_bytes(damaged := journal.read_bytes()[:5000])
        robot.launcher.start("planner")
        with closing(MissionClient(robot.namespace, timeout=60)) as robot.client:
            assert str(journal) in status(robot, lambda now: now.warnings).warnings[0]
            robot.assert_fails(robot.execute("F a"), ErrorCode.BAD_OPTION, "cannot be read")
            assert journal.read_bytes() == damaged
            journal.rename(tmp_path / "damaged.db")
            until(lambda: not robot.execute("F a").error_code)


def test_the_open_jobs_follow_a_world_file_that_is_renamed(tmp_path):
    with ros.robot(tmp_path, ROOM) as robot:
        status(robot)
        assert robot.client.pause()
        job = robot.client.submit("F b")
        assert robot.client.feedback.waiting_for == "resume"
        robot.client.close()
        for name in ("planner", "world"):
            robot.launcher.processes[name].stop()
        renamed = (tmp_path / "world.yaml").rename(tmp_path / "ward.yaml")
        robot.launcher._specs["world"].parameters["world"] = str(renamed)
        robot.launcher.start("planner", "world")
        with closing(MissionClient(robot.namespace, timeout=60)) as robot.client:
            assert [own.id for own in status(robot, lambda now: now.jobs).jobs] == [job]


class CollisionMonitor:
    """As Nav2's: it slows each command, and passes on no zeros once the robot has stood."""

    def __init__(self, robot):
        self._base = robot.probe.node.create_publisher(TwistStamped, "cmd_vel", 1)
        self._moved_at = 0.0
        robot.probe.node.create_subscription(TwistStamped, "cmd_vel_smoothed", self._pass_on, 1)

    def _pass_on(self, message):
        message.twist.linear.x *= 0.8
        message.twist.angular.z = min(max(message.twist.angular.z, -2.0), 2.0)
        if message.twist.linear.x or message.twist.angular.z:
            self._moved_at = time.monotonic()
        if time.monotonic() < self._moved_at + 0.2:
            self._base.publish(message)


def test_behind_a_collision_monitor_a_takeover_is_seen_and_zeros_reach_the_base(tmp_path):
    with ros.robot(tmp_path, ROOM, WITH_MAP | {"collision_monitor": True}, real=True) as robot:
        CollisionMonitor(robot)
        robot.succeeds("F(b & F a)")
        teleop = robot.probe.node.create_publisher(TwistStamped, "cmd_vel", 1)
        slow = TwistStamped()
        slow.twist.linear.x = 0.01
        robot.drive("GF a & GF b")
        until(lambda: teleop.publish(slow) or robot.client.is_done(), 10)
        assert robot.client.result().error_code == ErrorCode.PREEMPTED
        until(lambda: time.monotonic() > robot.commands[-1][0] + 0.5)
        teleop.publish(slow)
        until(lambda: robot.commands[-1][1].twist.linear.x)
        stop = robot.probe.node.create_publisher(Bool, "emergency_stop", 5)
        until(lambda: stop.publish(Bool(data=True)) or not robot.commands[-1][1].twist.linear.x, 5)
