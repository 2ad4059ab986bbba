"""Real nodes in a namespace of their own, and a probe that watches and feeds their topics."""

import gc
import itertools
import os
import signal
import sys
import threading
import time
from contextlib import ExitStack, contextmanager
from dataclasses import replace

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.executors import SingleThreadedExecutor
from sensor_msgs.msg import Image, LaserScan

from complt_msgs import msg
from complt_ros import ErrorCode, MissionClient, load_world
from complt_ros.ros.bringup.launcher import Launcher, config_folder
from complt_ros.ros.bringup.node_specs import Bringup, node_specs
from complt_ros.ros.common import qos
from complt_ros.ros.common.node_shutdown import destroy_only_node
from support.driving import judge

QUICK = {
    "max_speed": 0.8,
    "max_acceleration": 1.6,
    "max_turn_rate": 3,
    "max_turn_acceleration": 7.0,
    "abort_after": 3.0,
    "stale_after": 0.28,  # slack for a busy machine; benchmarks/ros.py times the default
}
EXACT_AND_BLIND = {"pose_error": 0.0, "scan": "ignored"}
YARD = """\
resolution: 0.5
grid: |
  .......
  b..W..p
  ...@...
legend:
  b: [blue, circle]
  p: [purple, circle]
  P: [purple, square]
  W: [white, square]
"""
PATROL = "GF blue & GF purple & G !white"
DEADLINE = 0.5  # seconds in which the robot must get a zero
COMPLT = [sys.executable, "-m", "complt_ros.cli"]
_names = itertools.count()


def new_namespace():
    return f"test_{os.getpid()}_{next(_names)}"


def until(condition, seconds=60.0):
    """The condition's first true value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still false after {seconds} s"
        time.sleep(0.01)
    return value


class Probe:
    """A node that spins in a thread of its own."""

    def __init__(self, namespace):
        # Collecting a whole test run's objects halts this process for up to half a second, which
        # would make every message seem late by as much.
        gc.freeze()
        self.context = rclpy.Context()
        rclpy.init(context=self.context, signal_handler_options=rclpy.SignalHandlerOptions.NO)
        self.node = rclpy.create_node("probe", namespace=namespace, context=self.context)
        self.executor = SingleThreadedExecutor(context=self.context)
        self.executor.add_node(self.node)
        self.closing = threading.Event()
        self.thread = threading.Thread(target=self._spin)
        self.thread.start()

    def _spin(self):
        while not self.closing.is_set():
            self.executor.spin_once(timeout_sec=0.1)

    def record(self, kind, topic, profile=100):
        """A list that grows by (time of arrival, message)."""
        heard = []
        self.node.create_subscription(
            kind, topic, lambda message: heard.append((time.monotonic(), message)), profile
        )
        return heard

    def call(self, kind, name, **request):
        client = self.node.create_client(kind, name)
        assert client.wait_for_service(30.0)
        reply = client.call_async(kind.Request(**request))
        until(reply.done)
        return reply.result()

    def destroy_publisher(self, publisher):
        """In the spinning thread, which rclpy ends if another thread destroys a publisher."""
        until(self.executor.create_task(self.node.destroy_publisher, publisher).done)

    def close(self):
        self.closing.set()
        self.thread.join()
        destroy_only_node(self.node)
        rclpy.shutdown(context=self.context)


class Robot:
    """`tamper[topic]` may change or drop each message between the simulator and the nodes."""

    def __init__(self, launcher, probe, client, world, prefix):
        self.launcher = launcher
        self.probe = probe
        self.client = client
        self.world = world
        self.commands = probe.record(TwistStamped, f"{prefix}cmd_vel")
        self.poses = probe.record(PoseStamped, "sim/true_pose")
        self.transitions = probe.record(msg.RegionTransition, "region_transition", qos.TRANSITIONS)
        self._diagnostics = probe.record(DiagnosticArray, "/diagnostics")
        self.tamper = {}

    def start(self):
        self.launcher.start()
        until(lambda: self.poses)

    def restart(self, name):
        """Drops the jobs. Returns once a mission can start, or the emergency stop bars it."""
        self.launcher.start(name)
        began = time.monotonic()
        until(lambda: self.diagnostics(name, since=began))
        until(self._is_unpaused)
        ready = (ErrorCode.NONE, ErrorCode.EMERGENCY_STOP)
        until(lambda: self.execute("G !white").error_code in ready)

    def _is_unpaused(self):
        self.client.cancel_job(every=True)
        return self.client.resume() or "emergency stop" in self.client.refusal

    def diagnostics(self, name, since=0.0):
        """The node's newest message and values; empty if there are none."""
        for at, array in self._diagnostics[::-1]:
            if at > since and (status := array.status[0]).name.endswith(f"{self.namespace}/{name}"):
                return {"message": status.message} | {v.key: v.value for v in status.values}
        return {}

    def relay(self, kind, topic, to):
        publisher = self.probe.node.create_publisher(kind, to, 5)

        def forward(message):
            if (message := self.tamper.get(topic, lambda same: same)(message)) is not None:
                publisher.publish(message)

        self.probe.node.create_subscription(kind, f"raw/{topic}", forward, qos.ODOMETRY)

    def execute(self, formula, laps=1):
        self.send(formula, laps)
        return self.client.result()

    def send(self, formula, laps=1):
        self.since = len(self.poses)
        self.client.send(formula, laps)

    def drive(self, formula=PATROL, laps=0):
        """Send a goal, and return once the robot is under way."""
        self.send(formula, laps)
        self.until_moving()

    def until_moving(self):
        heard = len(self.commands)
        self.until(lambda: any(m.twist.linear.x > 0.1 for _, m in self.commands[heard:]))

    def until(self, condition):
        """Wait in mid-mission, which must not end first."""
        until(lambda: self.client.is_done() or condition())
        assert not self.client.is_done(), self.client.result()

    def seconds_to_stop(self, cause):
        """From calling `cause` to the last command that moved the robot, and a zero after it."""
        self.until_moving()
        began = time.monotonic()
        cause()
        until(lambda: time.monotonic() > began + 0.9)  # long enough to hear of any later move
        return self.stopped_at() - began

    def stopped_at(self):
        commands = list(self.commands)
        moves = [i for i, (_, m) in enumerate(commands) if m.twist.linear.x or m.twist.angular.z]
        assert not moves or moves[-1] + 1 < len(commands), "the last command was no stop"
        return commands[moves[-1] + 1][0] if moves else 0.0

    def assert_stopped(self):
        until(lambda: len(self.poses) > 5 and self.poses[-5][1].pose == self.poses[-1][1].pose, 10)
        self.stopped_at()

    def assert_fails(self, result, code, *words):
        assert ErrorCode(result.error_code) == code, result.error_msg
        assert result.error_msg and all(word in result.error_msg for word in words), (
            result.error_msg
        )
        self.assert_stopped()

    def assert_ready(self):
        """The nodes take a goal that moves the robot, wherever it stands."""
        self.assert_stopped()
        goal = "purple" if self.position[0] < 1.75 else "blue"
        assert self.succeeds(f"F {goal} & G !white").length > 1

    def succeeds(self, formula):
        self.send(formula)
        return self.judge_success(formula)

    def judge_success(self, formula, safety="true", world=None):
        result = self.client.result()
        assert not result.error_code, result.error_msg
        judgement = self.judge(formula, safety, world)
        assert judgement.satisfied and judgement.safe, judgement
        return judgement

    def judge(self, formula, safety="true", world=None):
        """Of the simulator's true path since the last goal was sent."""
        self.assert_stopped()
        poses = [m.pose.position for _, m in self.poses[max(0, self.since - 1) :]]
        return judge(world or self.world, [(p.x, p.y) for p in poses], formula, safety)

    @property
    def position(self):
        at = until(lambda: self.poses)[-1][1].pose.position
        return at.x, at.y

    def signal(self, name, number=signal.SIGKILL):
        os.kill(self.launcher.processes[name].pid, number)


@contextmanager
def robot(folder, world=YARD, parameters=QUICK, *, start=True, relayed=False, real=False, **given):
    """With `real`, the nodes run as for sim:=none and the simulator plays the base.

    They are told that its pose is exact and that it has no laser, unless `real` is "untold".
    """
    if "\n" in world:
        (folder / "world.yaml").write_text(world)
        world = str(folder / "world.yaml")
    namespace = new_namespace()
    prefix = "" if real else "sim/"
    bringup = Bringup(**{"world": world, "camera": "none", "markers": False, **given})
    *specs, simulator = node_specs(bringup, config_folder())
    topics = {}
    if real:
        specs = node_specs(replace(bringup, sim="none"), config_folder())
        parameters = (EXACT_AND_BLIND if real is True else {}) | parameters
        topics = {
            t: t for t in ("cmd_vel", "odom", "scan", "camera/image_raw", "camera/camera_info")
        }
    if relayed:
        topics |= {topic: f"raw/{topic}" for topic in ("odom", "camera/image_raw", "scan")}
    specs.append(replace(simulator, remappings=tuple((f"sim/{a}", b) for a, b in topics.items())))
    for spec in specs:
        spec.parameters.update(parameters)
    with ExitStack() as cleanup:
        log = cleanup.enter_context(open(folder / f"{namespace}.log", "w+"))
        cleanup.callback(check_log, log)
        launcher = cleanup.enter_context(Launcher(specs, namespace, log))
        probe = Probe(namespace)
        cleanup.callback(probe.close)
        client = MissionClient(namespace, timeout=60)
        cleanup.callback(client.close)
        made = Robot(launcher, probe, client, load_world(world), prefix)
        made.namespace = namespace
        if relayed:
            made.relay(Odometry, "odom", f"{prefix}odom")
            made.relay(Image, "camera/image_raw", f"{prefix}camera/image_raw")
            made.relay(LaserScan, "scan", f"{prefix}scan")
        if start:
            made.start()
        yield made


def check_log(log):
    log.seek(0)
    print(text := log.read())
    assert "Traceback" not in text, text
