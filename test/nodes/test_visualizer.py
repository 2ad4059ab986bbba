import time

import pytest
import rclpy
from rclpy.executors import SingleThreadedExecutor
from std_msgs.msg import Header
from visualization_msgs.msg import Marker, MarkerArray

from complt_msgs import msg
from complt_ros import load_world, plan, transition_systems
from complt_ros.mission.monitor import Mission, MissionState, Verdict
from complt_ros.ros.bringup.launcher import Launcher, config_folder
from complt_ros.ros.bringup.node_specs import Bringup, node_specs
from complt_ros.ros.common import qos
from complt_ros.ros.common.node_shutdown import destroy_only_node
from complt_ros.ros.conversions.mission import mission_to_ros, state_to_ros
from complt_ros.ros.conversions.world import system_to_ros

NAMESPACE = "seeing"


@pytest.fixture
def viewer():
    """A node beside the world and visualizer nodes, and its executor."""
    context = rclpy.Context()
    context.init()
    node = rclpy.create_node("viewer", namespace=NAMESPACE, context=context)
    executor = SingleThreadedExecutor(context=context)
    executor.add_node(node)
    with Launcher(node_specs(Bringup(world="office"), config_folder()), NAMESPACE) as launcher:
        launcher.start("world", "visualizer")
        yield node, executor
    executor.shutdown()
    destroy_only_node(node)
    context.shutdown()


def test_the_picture_follows_the_topics(viewer):
    (node, executor) = viewer
    pictures = []
    node.create_subscription(MarkerArray, "markers", pictures.append, qos.LATCHED)
    systems = node.create_publisher(msg.TransitionSystem, "transition_system", qos.LATCHED)
    missions = node.create_publisher(msg.Mission, "mission", qos.LATCHED)
    states = node.create_publisher(msg.MissionState, "mission_state", qos.LATCHED)

    def wait_for(*namespaces):
        deadline = time.monotonic() + 60
        while not pictures or {m.ns for m in pictures[-1].markers[1:]} != set(namespaces):
            assert time.monotonic() < deadline, f"no picture of {namespaces}"
            executor.spin_once(timeout_sec=0.1)
        assert pictures[-1].markers[0].action == Marker.DELETEALL

    wait_for("regions")
    world = load_world("office")
    header = Header(frame_id="map")
    system = system_to_ros(transition_systems(world)["pruned"], world.revision, header)
    systems.publish(system)
    wait_for("regions", "transition_system", "policies")

    system.states[0].regions = [999]
    systems.publish(system)
    wait_for("regions")

    missions.publish(mission_to_ros(Mission("m", 1, plan(world, "F kitchen"), ()), header))
    satisfied = state_to_ros(MissionState("m", 1, Verdict.SATISFIED))
    node.create_timer(0.1, lambda: states.publish(satisfied))
    wait_for("regions", "plan", "verdict")
    assert pictures[-1].markers[-1].text.endswith("satisfied")
