"""Goals sent to real nodes, whose executor sees the overhead camera. The nodes are shared."""

import time

import pytest
from diagnostic_msgs.msg import DiagnosticArray
from rcl_interfaces.srv import DescribeParameters, ListParameters
from sensor_msgs.msg import Image
from std_msgs.msg import Bool

from complt_msgs import msg
from complt_ros import ErrorCode, MissionClient, transition_systems
from complt_ros.ros.common import qos
from complt_ros.ros.conversions.world import system_from_ros
from support import ros
from support.ros import PATROL, until

# No algorithm can translate this: it needs 2^30 states to remember the last 30 letters.
EXPLOSIVE = "G(blue <-> " + "X " * 30 + "(purple & square)) | F(white & " + "X " * 30 + "circle)"


@pytest.fixture(scope="module")
def robot(tmp_path_factory):
    parameters = ros.QUICK | {"time_limit": 3.0}
    with ros.robot(
        tmp_path_factory.mktemp("yard"), camera="overhead", parameters=parameters
    ) as made:
        yield made


def test_a_mission_succeeds_from_the_camera(robot):
    formula = "F(blue & F purple) & G !white"
    feedback = []
    robot.send(formula)
    while not robot.client.is_done():
        feedback.append(robot.client.feedback)
    judgement = robot.judge_success(formula)
    result = robot.client.result()
    assert (result.observation, result.formula) == (
        "camera",
        "(F (blue & (F purple))) & (G !white)",
    )
    transitions = [m for _, m in robot.transitions]
    assert [frozenset(m.labels) for m in transitions] == judgement.word
    assert [m.sequence for m in transitions] == list(range(len(transitions)))
    driving = [f for f in feedback if f and f.steps]
    assert (driving[0].step, driving[-1].step, driving[-1].policy) == (1, 2, ["circle", "purple"])
    assert driving[0].distance_left > 3 > driving[-1].distance_left


def test_a_patrol_ends_after_two_laps(robot):
    result = robot.execute(PATROL, laps=2)
    judgement = robot.judge(PATROL, "G !white")
    assert (result.error_code, result.laps_done) == (0, 2) and judgement.safe
    assert all(
        sum(colour in letter for letter in judgement.word) >= 2 for colour in ("blue", "purple")
    )


def test_cancel_stops_the_robot(robot):
    robot.drive()
    assert robot.seconds_to_stop(robot.client.cancel) < 0.5
    robot.assert_fails(robot.client.result(), ErrorCode.CANCELED)
    robot.assert_ready()


def test_a_new_goal_aborts_the_running_one(robot):
    with MissionClient(robot.namespace) as first:
        first.send(PATROL, laps=0)
        until(lambda: first.is_done() or (first.feedback and first.feedback.steps))
        robot.succeeds("F(purple & F blue) & G !white")
        robot.assert_fails(first.result(), ErrorCode.PREEMPTED, "new goal")


@pytest.mark.parametrize(
    ("formula", "code", "words"),
    [
        ("F(blue", ErrorCode.BAD_FORMULA, ["column"]),
        ("", ErrorCode.BAD_FORMULA, ["empty"]),
        ("G !whte", ErrorCode.UNKNOWN_LABEL, ["whte", "white"]),
        ("F white & G !white", ErrorCode.CONTRADICTION, ["F white", "G !white"]),
        ("white", ErrorCode.START_VIOLATES, ["white"]),
        ("F(purple & square)", ErrorCode.NO_REGION, ["square"]),
    ],
)
def test_a_refused_goal_says_why_and_leaves_the_nodes_ready(robot, formula, code, words):
    robot.assert_fails(robot.execute(formula), code, *words)
    result = robot.execute("G !white")
    assert not result.error_code and "move" in result.message


def test_a_formula_that_explodes_can_be_cancelled_and_ends_at_the_time_limit(robot):
    robot.send(EXPLOSIVE)
    robot.until(lambda: robot.client.feedback and robot.client.feedback.waiting_for == "a plan")
    began = time.monotonic()
    robot.client.cancel()
    assert time.monotonic() - began < 1.5
    robot.assert_fails(robot.client.result(), ErrorCode.CANCELED)
    robot.assert_fails(robot.execute(EXPLOSIVE), ErrorCode.TIMEOUT, "limit")
    assert not robot.client.plan("F white").error_code


def test_planning_alone_does_not_move(robot):
    robot.assert_stopped()
    before = robot.position
    result = robot.client.plan("F white")
    assert result.plan.prefix[-1].policy == ["square", "white"] and result.plan.length_m > 0
    assert robot.client.plan("F whit").error_code == ErrorCode.UNKNOWN_LABEL
    assert robot.position == before


def test_pause_keeps_the_mission_for_longer_than_any_outage(robot):
    formula = "F(purple & F(blue & F purple)) & G !white"
    robot.drive(formula, 1)
    assert robot.seconds_to_stop(robot.client.pause) < 0.6
    robot.assert_stopped()
    place = robot.position
    resume_at = time.monotonic() + ros.QUICK["abort_after"] + 1
    robot.until(lambda: time.monotonic() > resume_at)
    assert robot.position == place and robot.client.feedback.waiting_for == "resume"
    assert robot.client.resume()
    robot.judge_success(formula)


@pytest.mark.parametrize("profile", [qos.LATCHED, qos.NEWEST], ids=["latched", "volatile"])
def test_the_emergency_stop_ends_the_mission_and_bars_the_next(robot, profile):
    button = robot.probe.node.create_publisher(Bool, "emergency_stop", profile)
    statuses = robot.probe.record(msg.Status, "sim/guard/status")
    robot.drive()
    until(button.get_subscription_count)
    assert robot.seconds_to_stop(lambda: button.publish(Bool(data=True))) < 0.5
    robot.assert_fails(robot.client.result(), ErrorCode.EMERGENCY_STOP)
    robot.assert_fails(robot.execute("F blue & F purple"), ErrorCode.EMERGENCY_STOP)
    button.publish(Bool(data=False))
    until(lambda: not any(status.error_code for _, status in statuses[-3:]))
    robot.assert_ready()


def test_an_idle_guard_falls_silent(robot):
    robot.assert_ready()
    until(lambda: time.monotonic() - robot.commands[-1][0] > 1.0, 5)
    robot.stopped_at()


def test_the_pruned_system_is_latched(robot):
    heard = robot.probe.record(msg.TransitionSystem, "transition_system", qos.LATCHED)
    _, message = until(lambda: heard)[-1]
    published = system_from_ros(message)
    expected = transition_systems(robot.world)["pruned"]
    assert dict(published.nodes(data="labels")) == dict(expected.nodes(data="labels"))
    assert sorted(published.edges(data="policies")) == sorted(expected.edges(data="policies"))
    assert message.revision == robot.world.revision


def test_the_percept_and_diagnostics_are_published(robot):
    images = robot.probe.record(Image, "percept")
    arrays = robot.probe.record(DiagnosticArray, "/diagnostics")
    image = until(lambda: images)[-1][1]
    assert (image.encoding, image.width / image.height) == ("rgb8", 7 / 3)

    def healthy():
        ours = [s for _, a in list(arrays) for s in a.status if robot.namespace in s.name]
        return {status.name.rpartition("/")[2] for status in ours if status.message == "ok"}

    until(lambda: healthy() >= {"planner", "executor", "monitor", "guard"})


@pytest.mark.parametrize("node", ["planner", "executor", "guard", "world", "simulator"])
def test_every_parameter_is_described_and_every_number_has_a_range(robot, node):
    names = robot.probe.call(ListParameters, f"{node}/list_parameters").result.names
    ours = sorted(set(names) - {"use_sim_time", "start_type_description_service"})
    described = robot.probe.call(DescribeParameters, f"{node}/describe_parameters", names=ours)
    assert len(described.descriptors) == len(ours) > 2
    for descriptor in described.descriptors:
        assert descriptor.description, descriptor.name
        if descriptor.type in (2, 3):  # integer, double
            assert descriptor.integer_range or descriptor.floating_point_range, descriptor.name


def test_a_simulation_uses_no_topic_of_a_real_base(robot):
    node = robot.probe.node
    for topic in ("cmd_vel", "cmd_vel_raw", "map", "regions", "odom", "planner/status"):
        assert not node.get_publishers_info_by_topic(f"/{robot.namespace}/{topic}")
    publishers = node.get_publishers_info_by_topic(f"/{robot.namespace}/sim/cmd_vel")
    assert sorted(info.node_name for info in publishers) == ["guard", "watchdog"]
