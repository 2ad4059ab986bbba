"""Signals, actions, rules and jobs on real nodes, which the tests share."""

import json
import subprocess
import threading

import pytest
from rclpy.action import ActionServer, CancelResponse
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.task import Future
from sensor_msgs.msg import BatteryState
from std_msgs.msg import Bool
from std_srvs.srv import SetBool

from complt_msgs.action import PlanLtl
from complt_ros import ErrorCode
from support import ros
from support.jobs import WARD, asked, serve, stands_for, status, visits
from support.ros import until

LATCHED = QoSProfile(depth=10, durability=DurabilityPolicy.TRANSIENT_LOCAL)


@pytest.fixture(scope="module")
def nodes(tmp_path_factory):
    with ros.robot(tmp_path_factory.mktemp("ward"), WARD) as made:
        made.grips, _ = serve(made, "grip")
        yield made


@pytest.fixture
def robot(nodes):
    status(nodes)
    nodes.grips.clear()
    nodes.start_at = len(nodes.poses)
    yield nodes
    nodes.client.cancel_job(every=True)
    for name in set(status(nodes).on) - {"low"}:
        assert nodes.client.set_signal(name, False)
    assert "theatre" not in visits(nodes)


def succeeded(robot, job=None):
    result = robot.client.result(job)
    assert not result.error_code, result.error_msg
    return result


def idle(robot):
    return status(robot, lambda now: now.waiting_for == "a signal")


def complt(robot, *arguments):
    command = [*ros.COMPLT, *arguments, "--namespace", robot.namespace]
    return subprocess.run(command, capture_output=True, text=True, timeout=60)


def test_search_and_rescue_carries_a_hazard_out_and_reports_a_person(robot):
    radioed, service = serve(robot, "radio", SetBool, replies=[False])
    robot.client.submit(
        "F a & F b & G(hazard -> F(pick_up | !hazard)) & G(pick_up -> F(dock & drop))"
        " & G(drop -> dock) & G(carrying -> !b) & G(person -> F radio)",
        standby=True,
    )
    idle(robot)
    assert set(visits(robot, robot.start_at)) == {"a", "b"}
    assert robot.client.set_signal("person", True) and robot.client.set_signal("person", False)
    until(lambda: len(radioed) == 2)
    assert all(request.data for _, request in radioed)
    robot.client.submit("F a", mode="interrupt")
    succeeded(robot)
    assert robot.client.set_signal("hazard", True)
    status(robot, lambda now: "carrying" in now.on)
    assert robot.client.set_signal("hazard", False)
    until(lambda: len(robot.grips) == 2)
    assert [place for place, _ in robot.grips] == ["a", "dock"]
    assert {c.status for c in idle(robot).jobs[0].conjuncts} == {"done", "holding"}
    robot.probe.node.destroy_service(service)


def test_a_waiter_serves_orders_that_are_only_pulses(robot):
    best_effort = QoSProfile(depth=10, reliability=ReliabilityPolicy.BEST_EFFORT)
    buttons = [
        robot.probe.node.create_publisher(Bool, f"order/{table}", profile)
        for table, profile in zip("ab", (LATCHED, best_effort), strict=True)
    ]
    job = robot.client.submit(
        "G(order_a -> F(a & unload)) & G(order_b -> F(b & unload))", standby=True
    )
    assert (
        "no value for order_a" in status(robot, lambda now: "order" in now.waiting_for).waiting_for
    )
    until(lambda: [b.publish(Bool()) for b in buttons] and "order_b" in status(robot).off)
    idle(robot)
    for button in buttons:
        button.publish(Bool(data=True))
        button.publish(Bool(data=False))
    served = []
    for _ in range(4):
        served.append((action := asked(robot), visits(robot)[-1]))
        assert stands_for(robot, 0.2) and not robot.client.confirm("radio")
        assert robot.client.confirm(action)
        status(robot, lambda now, action=action: now.action != action)
    assert served[::2] == [("load", "pantry")] * 2
    assert sorted(served[1::2]) == [("unload", "a"), ("unload", "b")]
    assert idle(robot).jobs[0].id == job and not robot.client.is_done(job)


def test_two_hands_deliver_two_meals_in_one_round(robot):
    given = "(give_left | give_right)"
    robot.client.send(f"F(a & {given}) & F(b & {given})")
    succeeded(robot)
    assert [place for place, _ in robot.grips] == ["pantry", "pantry", "b", "a"]


def test_a_patrol_charges_first_and_stays_until_the_battery_is_full(robot):
    battery = robot.probe.node.create_publisher(BatteryState, "battery", LATCHED)
    battery.publish(BatteryState(percentage=0.5))
    robot.drive("GF a & GF b & G(low -> F dock) & G((low & dock) -> (dock W !low))", laps=1)
    battery.publish(BatteryState(percentage=0.1))
    since = len(robot.poses)
    status(robot, lambda now: now.waiting_for == "the signal !low")
    assert visits(robot, since)[-1] == "dock" and "b" not in visits(robot, since)
    battery.publish(BatteryState(percentage=0.5))
    robot.assert_stopped()
    assert stands_for(robot, 0.5)
    since = len(robot.poses)
    battery.publish(BatteryState(percentage=0.9))
    assert succeeded(robot).laps_done == 1 and {"a", "b"} <= set(visits(robot, since))


def test_a_preview_shows_the_actions_the_waits_the_risks_and_the_time(robot):
    plan = robot.client.plan("F(a & unload & call) & G(hazard -> !a)").plan
    assert [s.action or s.wait_for for s in plan.prefix if not s.stages][-2:] == ["call", "unload"]
    assert "load" in [step.action for step in plan.prefix]
    assert [(risk.signal, list(risk.place)) for risk in plan.risks] == [("hazard", ["a"])]
    assert plan.estimated_s == pytest.approx(sum(step.estimated_s for step in plan.prefix))
    assert plan.estimated_s > plan.length_m / 3


def test_neither_a_longer_route_nor_a_refused_join_stops_the_robot(robot):
    robot.client.send("F dock")
    succeeded(robot)
    job = robot.client.submit("F pantry & G(call -> F b)")
    robot.until(lambda: robot.position[0] > 0.5)
    heard = len(robot.commands)
    assert robot.client.set_signal("call", True) and robot.client.set_signal("call", False)
    refused = robot.client.submit("F theatre", mode="join")
    assert robot.client.result(refused).error_code == ErrorCode.CONTRADICTION
    until(lambda: robot.position[0] > 1.5)
    assert all(m.twist.linear.x or m.twist.angular.z for _, m in robot.commands[heard:])
    result = succeeded(robot, job)
    assert result.replans and result.estimated_s > 0
    assert set(visits(robot, robot.start_at)[-2:]) == {"pantry", "b"}


def test_a_signal_stops_the_robot_only_if_it_changes_the_route(robot):
    goal = "pantry" if robot.position[0] < 1.25 else "dock"
    robot.drive(f"F {goal} & G(call -> F {goal}) & G((closed & !{goal}) -> (!{goal} W !closed))")
    heard = len(robot.commands)
    assert robot.client.set_signal("call", True) and robot.client.set_signal("call", False)
    robot.until(lambda: len(robot.commands) > heard + 8)
    assert all(m.twist.linear.x or m.twist.angular.z for _, m in robot.commands[heard : heard + 8])
    braking = 0.5  # seconds from the top speed
    seconds = robot.seconds_to_stop(lambda: robot.client.set_signal("closed", True))
    assert seconds < braking + ros.DEADLINE / 2
    status(robot, lambda now: now.waiting_for == "the signal !closed")
    assert robot.client.set_signal("closed", False)
    succeeded(robot)


def test_a_stale_signal_is_not_taken_for_false(robot):
    assert robot.client.set_signal("heartbeat", False)
    robot.client.submit("G(heartbeat -> F a)", standby=True)
    robot.assert_fails(robot.client.result(), ErrorCode.NO_SIGNAL, "heartbeat")


def test_a_failed_action_has_its_own_code_and_cancelling_cancels_the_action(robot):
    goals = []
    cancelled = threading.Event()

    async def take_photo(handle):
        goals.append((handle, ended := Future()))
        await ended
        handle.canceled() if handle.is_cancel_requested else handle.abort()
        return PlanLtl.Result(error_code=1, error_msg="the lens is dirty")

    def on_cancel(handle):
        cancelled.set()
        return CancelResponse.ACCEPT

    ActionServer(robot.probe.node, PlanLtl, "photo", take_photo, cancel_callback=on_cancel)
    robot.client.send("F photo")
    robot.until(lambda: goals)
    assert goals[0][0].request.formula == "wide"
    goals[0][1].set_result(None)
    robot.assert_fails(robot.client.result(), ErrorCode.ACTION_FAILED, "photo", "lens is dirty")
    robot.client.send("F photo")
    robot.until(lambda: len(goals) == 2)
    robot.client.cancel()
    assert cancelled.wait(10) and robot.client.result().error_code == ErrorCode.CANCELED
    goals[1][1].set_result(None)


def test_rules_bind_a_second_client_and_jobs_take_turns(robot):
    robot.assert_fails(robot.execute("F theatre"), ErrorCode.CONTRADICTION, "the rule `G !theatre`")
    first = robot.client.submit("F(a & F(b & F pantry))")
    late, early = (robot.client.submit(f, priority=p) for f, p in (("F a", -1), ("F b", 0)))
    until(lambda: "a" in visits(robot, robot.start_at) and visits(robot)[-1] == "a")
    since = len(robot.poses)
    urgent = robot.client.submit("F dock", mode="interrupt")
    listed = status(robot, lambda now: len(now.jobs) == 4).jobs
    assert [job.id for job in listed] == [urgent, first, early, late]
    assert robot.client.cancel_job(late)
    assert [c.status for c in succeeded(robot, first).conjuncts] == ["done"]
    succeeded(robot, early)
    assert [v for v in visits(robot, since) if v != "a"] == ["dock", "b", "pantry", "b"]
    assert robot.client.result(late).error_code == ErrorCode.CANCELED


def test_the_commands_steer_a_job_and_its_history_can_be_read(robot, tmp_path):
    sent = complt(robot, "send", "F load & F(call & b)", "--no-wait", "--json")
    job = str(json.loads(sent.stdout)["job"])
    asked(robot)
    assert "Put the tray on" in complt(robot, "status").stdout
    assert complt(robot, "confirm").returncode == 0
    assert "unknown signal 'cal'" in complt(robot, "signal", "cal", "on").stderr
    assert complt(robot, "cancel").returncode == 0
    plot = tmp_path / "job.png"
    past = json.loads(complt(robot, "history", job, "--json", "--plot", str(plot)).stdout)
    assert past["conjuncts"] == [["F load", "done"], ["F (call & b)", "pending"]]
    assert ["load", "loaded", "pantry"] in [event.get("true") for event in past["events"]]
    assert plot.stat().st_size > 5000
