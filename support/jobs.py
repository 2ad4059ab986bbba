"""A small site with real nodes, and a record of what its robot truly did."""

import time
from itertools import groupby

import shapely
from std_srvs.srv import Trigger

from complt_ros.logic.parser import parse
from support.ltl import holds
from support.ros import until

WARD = """\
resolution: 0.5
grid: |
  a...b
  ..@..
  d.r.p
legend: {a: [a], b: [b], d: [dock], p: [pantry], r: [theatre]}
signals:
  call: {}
  closed: {}
  order_a: {topic: order/a}
  order_b: {topic: order/b}
  hazard: {}
  person: {}
  heartbeat: {topic: heartbeat, timeout: 0.5}
  low: {topic: battery, type: sensor_msgs/msg/BatteryState, field: percentage,
        on_below: 0.2, off_above: 0.8, urgent: true}
actions:
  load: {when: 'pantry & !loaded', sets: loaded, confirm: Put the tray on}
  unload: {when: loaded, clears: loaded, confirm: Take the tray}
  pick_up: {when: 'hazard & !carrying', sets: carrying, service: grip, type: std_srvs/Trigger}
  drop: {when: carrying, clears: carrying, service: grip, type: std_srvs/Trigger}
  radio: {service: radio, type: std_srvs/srv/SetBool, request: {data: true}, retries: 1}
  take_left: {when: 'pantry & !left', sets: left, service: grip, type: std_srvs/Trigger}
  take_right: {when: 'pantry & !right', sets: right, service: grip, type: std_srvs/Trigger}
  give_left: {when: left, clears: left, service: grip, type: std_srvs/Trigger}
  give_right: {when: right, clears: right, service: grip, type: std_srvs/Trigger}
  photo: {action: photo, type: complt_msgs/action/PlanLtl, goal: {formula: wide}, timeout: 20}
rules: [G !theatre]
"""


def labels_at(robot, point):
    inside = (a.labels for a in robot.world.areas if shapely.contains_xy(a.shape, *point))
    return frozenset().union(*inside)


def visits(robot, since=0):
    """The labelled places on the true path, from the pose with this index."""
    points = ((m.pose.position.x, m.pose.position.y) for _, m in robot.poses[since:])
    return [min(labels) for labels, _ in groupby(labels_at(robot, p) for p in points) if labels]


def serve(robot, name, kind=Trigger, replies=()):
    """A service that succeeds after the given `replies`. Returns its calls: (place, request)."""
    calls = []
    replies = list(replies)

    def answer(request, reply):
        calls.append((min(labels_at(robot, robot.position), default=""), request))
        reply.success = replies.pop(0) if replies else True
        reply.message = "it is jammed"
        return reply

    return calls, robot.probe.node.create_service(kind, name, answer)


def status(robot, condition=lambda status: True):
    return until(lambda: (now := robot.client.status()) and condition(now) and now)


def asked(robot):
    """The action for which a person is asked, once there is one."""
    return status(robot, lambda now: now.question).action


def satisfies(robot, text, word):
    return holds(parse(text, robot.world.names), word)


def stands_for(robot, seconds):
    began = time.monotonic()
    at = robot.position
    until(lambda: time.monotonic() > began + seconds)
    return robot.position == at
