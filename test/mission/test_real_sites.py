"""Missions with a poor pose, badly drawn polygons, people and changing maps, on the true path."""

import math
from dataclasses import replace

import numpy as np
import pytest
import shapely

import complt_ros
from complt_ros import ErrorCode, InputError, NoPlanError
from complt_ros.standalone.wheeled_simulation import TICK
from complt_ros.world.geometry import Pose
from complt_ros.world.kinematics import STOP
from complt_ros.world.store import Regions
from support import sites, wheeled
from support.driving import judge
from support.geometry import bar, clearance, drawn_world, segments

box = shapely.box


def with_stop(world, label, stop, dwell=0.0):
    areas = (replace(a, stop=stop, dwell=dwell) if label in a.labels else a for a in world.areas)
    return replace(world, areas=tuple(areas))


def biased(world, formula, x, y, pose_error, **given):
    simulated = wheeled.simulation(world, **given)
    robot = simulated.robot
    robot.measured_pose = lambda: Pose(robot.pose.x + x, robot.pose.y + y, robot.pose.yaw)
    return wheeled.run(simulated, formula, pose_error=pose_error)


def satisfied(world, formula, drive, safety="true"):
    judged = judge(world, drive.points, formula, safety)
    return (
        drive.result.satisfied and judged.satisfied and judged.safe and not drive.result.collisions
    )


def pauses(drive):
    """How often the command fell to zero before the end."""
    moving = np.array(drive.simulation.commands).any(axis=1)
    return int((np.diff(moving.astype(int)) < 0).sum()) - 1


# The short way is 16 cm wider than the robot. The long way round is 1.2 m wide.
GAP = drawn_world(
    (6, 5),
    regions=[
        ("out", box(2, -1, 4, 1.22)),
        ("out", box(2, 1.78, 4, 3.6)),
        ("goal", box(5, 1, 5.8, 2)),
    ],
    start=(0.7, 1.5),
)
AROUND = [(0.15 * math.cos(a), 0.15 * math.sin(a)) for a in np.arange(6) * math.tau / 6]


@pytest.mark.parametrize("bias", AROUND)
def test_within_the_pose_error_the_true_path_keeps_out_and_reaches_each_goal(bias):
    regions = [("out", box(1.5, 0, 2.5, 1.4)), ("out", box(1.5, 1.9, 2.5, 2.6))]
    regions += [("a", box(3.5, 1, 4.5, 2)), ("b", box(2.7, 0.5, 3.45, 2.5))]
    world, formula = drawn_world((5, 3.6), regions=regions, start=(0.7, 1.6)), "F a & F b & G !out"
    assert satisfied(world, formula, biased(world, formula, *bias, 0.15), "G !out")


def test_without_the_pose_error_the_same_bias_breaks_the_formula():
    narrow = replace(
        GAP, areas=(*GAP.areas, replace(GAP.areas[0], polygon=((2, 3), (4, 3), (4, 6), (2, 6))))
    )
    drive = biased(narrow, "F goal & G !out", 0, 0.15, 0.0)
    assert drive.result.error_code == ErrorCode.VIOLATION
    with pytest.raises(NoPlanError, match="pose_error of 0.15 m leaves no way"):
        complt_ros.plan(narrow, "F goal & G !out", pose_error=0.15)


@pytest.mark.parametrize("bias", AROUND[::2])
def test_a_label_that_is_first_forbidden_and_then_a_goal_has_both_margins(bias):
    regions = [("b", box(1.5, 0, 2.5, 1.8)), ("a", box(3.2, 0.4, 4.2, 1.4))]
    world, formula = drawn_world((4.6, 2.8), regions=regions, start=(0.7, 1.5)), "(!b U a) & F b"
    assert satisfied(world, formula, biased(world, formula, *bias, 0.15), "!b W a")


@pytest.mark.parametrize("formula", ["G(a | b) & F b", "a U b"])
def test_with_a_pose_error_the_robot_may_pass_between_two_places_that_it_must_stay_in(formula):
    regions = [("a", box(0.3, 0.5, 2, 1.5)), ("b", box(2, 0.5, 3.7, 1.5))]
    world = drawn_world((4, 2), regions=regions, start=(1, 1))
    assert satisfied(world, formula, biased(world, formula, 0.1, 0.1, 0.15))


def test_what_cannot_be_guaranteed_is_refused_and_other_causes_keep_their_own_message():
    with pytest.raises(InputError, match="not X"):
        complt_ros.plan(GAP, "X goal", pose_error=0.1)
    with pytest.raises(NoPlanError, match="pose_error of 0.45 m"):
        complt_ros.plan(GAP, "F goal", pose_error=0.45)
    with pytest.raises(NoPlanError, match="^`F goal` contradicts"):
        complt_ros.plan(GAP, "F goal & G !goal", pose_error=0.1)
    with pytest.raises(InputError, match="pose error must be"):
        complt_ros.plan(GAP, "F goal", pose_error=math.nan)


def test_by_default_the_robot_takes_the_wider_way_and_keeps_well_away():
    drive = wheeled.drive(GAP, "F goal & G !out")
    assert satisfied(GAP, "F goal & G !out", drive, "G !out")
    line = shapely.LineString(drive.points)
    assert min(line.distance(area.shape) for area in GAP.areas[:2]) > 0.25
    assert clearance(GAP, segments(drive.result.path)) > GAP.robot_radius + 0.3


@pytest.mark.parametrize("overlap", [0.002, 0.05, 0.15, 0.6])
@pytest.mark.parametrize("formula", ["F kitchen", "!kitchen U (hall & F kitchen)"])
def test_a_stop_belongs_to_its_polygon_whatever_overlaps_it(overlap, formula):
    regions = [("hall", box(0, 0, 3 + overlap, 3)), ("kitchen", box(3, 0, 5, 3))]
    world = with_stop(
        drawn_world((5, 3), regions=regions, start=(1, 2.5)), "kitchen", (4.5, 2.5), 2
    )
    drive = wheeled.drive(world, formula, **wheeled.NOISY)
    assert satisfied(world, formula, drive) and sites.waited_in(world.areas[1], drive.points)
    on_grid = complt_ros.run(world, formula)
    assert math.dist(on_grid.path[-1], (4.5, 2.5)) < 0.1
    assert on_grid.word == ({"hall"}, {"hall", "kitchen"}, {"kitchen"})


def test_an_overlap_is_a_goal_only_where_the_formula_asks_for_it():
    regions = [("a", box(0, 0, 2.1, 2)), ("b", box(2, 0, 4, 2))]
    world = drawn_world((4, 2), regions=regions, start=(0.5, 1))
    assert complt_ros.run(world, "F b").word[-1] == {"b"}
    assert complt_ros.run(world, "F(a & b)").word[-1] == {"a", "b"}
    assert complt_ros.plan(world, "GF a & GF b").cycle


def test_a_goal_with_a_narrow_strip_is_entered_where_it_is_wide():
    goal = box(3, 0.5, 4, 1.5) | box(1, 1.3, 3, 1.33)
    world = drawn_world((4.5, 2), regions=[("goal", goal)], start=(0.5, 0.7))
    for seed in range(3):
        drive = wheeled.drive(world, "F goal", **wheeled.NOISY, seed=seed)
        assert satisfied(world, "F goal", drive) and box(3, 0.5, 4, 1.5).contains(
            shapely.Point(drive.points[-1])
        )


@pytest.mark.parametrize("formula, laps", [("F b", 1), ("F(b & F a)", 1), ("GF b & GF a", 2)])
def test_a_pose_that_jumps_back_out_of_a_goal_does_not_skip_its_stop(formula, laps):
    regions = [("a", box(0, 0, 0.8, 2)), ("b", box(3, 0, 5, 2))]
    world = with_stop(drawn_world((5, 2), regions=regions, start=(2.2, 1)), "b", (4.5, 1), 1.0)
    simulated, jumps = wheeled.simulation(world), []

    def jump():
        if simulated.word[-1] == {"b"} and not jumps:
            jumps.append(simulated.now)
            simulated.robot.pose = simulated.robot.pose._replace(x=2.6)

    wheeled.before_each_tick(simulated, jump)
    drive = wheeled.run(simulated, formula, laps)
    soon = drive.points[: round((jumps[0] + 12) / TICK)]
    assert drive.result.satisfied and sites.waited_in(world.areas[1], soon)
    assert simulated.monitor.state.laps_done == laps * ("G" in formula)


def test_an_obstacle_on_the_stop_is_no_success():
    world = with_stop(
        drawn_world((5, 3), regions=[("a", box(2, 0, 5, 3))], start=(1, 1.5)), "a", (4, 1.5)
    )
    truth = drawn_world((5, 3), [bar(4, 1.5, 0.9, 0.9)], start=(1, 1.5))
    drive = wheeled.drive(world, "F a", truth=truth, laser=True, obstacle_timeout=5.0)
    assert drive.result.error_code == ErrorCode.BLOCKED


def two_rooms(*doors):
    wall = bar(3, 3, 0.2, 6) - shapely.union_all([bar(3, y, 1, 0.9) for y in doors])
    regions = [("a", box(0.3, 0.5, 1.1, 1.5)), ("b", box(4.9, 0.5, 5.7, 1.5))]
    return drawn_world((6, 6), [wall], regions, start=(1.5, 1))


def with_people(world, places, **given):
    """`places(now)` gives the points at which people stand."""
    simulated = wheeled.simulation(world, laser=True, people=2, **given)
    people = simulated.robot.people

    def step(robot, seconds):
        for person, place in zip(
            people._people, [*places(simulated.now), (99, 99), (99, 99)], strict=False
        ):
            person.position = np.array(place, float)

    people.step = step
    return simulated


@pytest.mark.parametrize("seconds", [5, 40])
def test_the_robot_waits_for_a_person_in_the_only_door(seconds):
    world = two_rooms(1)
    drive = wheeled.run(with_people(world, lambda now: [(3, 1)] * (now < seconds)), "F b")
    assert satisfied(world, "F b", drive) and seconds < drive.result.seconds < seconds + 12


def test_it_gives_up_after_the_stated_time():
    drive = wheeled.run(
        with_people(two_rooms(1), lambda now: [(3, 1)], obstacle_timeout=20.0), "F b"
    )
    assert drive.result.error_code == ErrorCode.BLOCKED and "in 20 s" in drive.result.message
    assert 20 < drive.result.seconds < 35 and not drive.result.collisions


def test_with_both_doors_blocked_it_tries_again_the_one_that_is_out_of_sight():
    world = drawn_world(
        (6, 12),
        [bar(3, 6, 0.2, 12) - bar(3, 1, 1, 0.9) - bar(3, 11, 1, 0.9)],
        [("b", box(4.9, 0.5, 5.7, 1.5))],
        (1.5, 1),
    )
    simulated = with_people(
        world, lambda now: [(3, 11)] + [(3, 1)] * (now < 20), obstacle_timeout=20.0
    )
    drive = wheeled.run(simulated, "F b")
    assert satisfied(world, "F b", drive) and drive.points[:, 1].max() > 8


def test_a_patrol_returns_to_the_short_way_once_the_obstacle_has_gone():
    wall = bar(3, 4, 0.2, 8) - bar(3, 1, 1, 0.9) - bar(3, 7, 1, 0.9)
    world = drawn_world(
        (6, 8), [wall], [("a", box(0.3, 0.5, 1.1, 1.5)), ("b", box(4.9, 0.5, 5.7, 1.5))], (1.5, 1)
    )
    simulated = with_people(world, lambda now: [(3, 1)] * (now < 20), max_speed=0.8)
    drive = wheeled.run(simulated, "GF a & GF b", laps=3)
    far = np.flatnonzero(drive.points[:, 1] > 5) * TICK
    assert drive.result.satisfied and len(far) and far.max() < 40 < drive.result.seconds


def test_map_updates_away_from_the_route_cost_no_stop():
    world = two_rooms(1, 5)
    still, updated = (wheeled.drive(world, "F b", map_period=period) for period in (0.0, 0.5))
    assert satisfied(world, "F b", updated) and len(updated.simulation.plans) == 1
    assert pauses(updated) == 0 and updated.result.seconds < 1.1 * still.result.seconds


@pytest.mark.parametrize("change", ["box", "door", "keep-out"])
def test_new_walls_and_keep_outs_bind_at_once(change):
    world = two_rooms(1, 5.2)
    area = {
        "box": box(4, 0.6, 4.3, 1.4),
        "door": box(2.9, 0.5, 3.1, 1.5),
        "keep-out": box(2.8, 0, 3.2, 2),
    }[change]
    world = replace(world, declared=(frozenset(["out"]),))
    left, bottom, right, top = area.bounds
    after = world.with_obstacles(np.mgrid[left:right:0.02, bottom:top:0.02].reshape(2, -1).T)
    if change == "keep-out":
        out = replace(
            world.areas[0], labels=frozenset(["out"]), polygon=tuple(area.exterior.coords[:-1])
        )
        after = replace(world, areas=(*world.areas, out))
    simulated = wheeled.simulation(world)

    def publish():
        if simulated.robot.pose.x > 2.2:
            simulated.store.set_map(after.occupancy)
            simulated.store.set_regions(Regions(after.areas, after.declared))

    wheeled.before_each_tick(simulated, publish)
    drive = wheeled.run(simulated, "F b & G !out")
    assert satisfied(after, "F b & G !out", drive, "G !out")


@pytest.mark.parametrize("speed", [0.4, 0.8])
@pytest.mark.parametrize("twist, code", [(True, ErrorCode.NO_POSE), (False, ErrorCode.NO_PROGRESS)])
def test_a_frozen_pose_stops_the_robot_within_60_cm(speed, twist, code):
    world = drawn_world((12, 2), regions=[("goal", box(11, 0, 12, 2))], start=(0.5, 1))
    simulated, frozen = wheeled.simulation(world, max_speed=speed, latency=0.05), []
    robot, put = simulated.robot, simulated._readings.put

    def freeze(now, reading):
        if robot.pose.x > 3 and not frozen:
            frozen.append(reading._replace(velocity=reading.velocity if twist else STOP))
        put(now, frozen[0]._replace(stamp=now) if frozen else reading)

    simulated._readings.put = freeze
    drive = wheeled.run(simulated, "F goal")
    assert drive.result.error_code == code and "frozen" in drive.result.message
    assert drive.points[-1, 0] - frozen[0].pose.x < 0.6


def test_a_base_that_is_held_back_for_a_while_goes_on():
    world = drawn_world((6, 2), regions=[("goal", box(5, 0, 6, 2))], start=(0.5, 1))
    simulated = wheeled.simulation(world)
    move = simulated.move
    simulated.move = lambda command: move(STOP if 3 < simulated.now < 8 else command)
    assert satisfied(world, "F goal", wheeled.run(simulated, "F goal"))


def test_after_a_replan_during_a_dwell_the_feedback_still_names_that_goal():
    world = with_stop(two_rooms(1), "a", (0.7, 1), dwell=3.0)
    simulated, named = wheeled.simulation(world), set()

    def relabel():
        feedback = simulated.executor.feedback()
        if feedback.waiting_for == "the dwell time":
            named.add((len(simulated.plans), feedback.policy))
            simulated.store.set_regions(Regions(world.areas, (frozenset(["new"]),)))

    wheeled.before_each_tick(simulated, relabel)
    assert wheeled.run(simulated, "F(a & F b)").result.satisfied
    assert named == {(1, frozenset("a")), (2, frozenset("a"))}


@pytest.mark.parametrize("seed", range(4))
def test_missions_with_every_fault_in_the_office(seed):
    outcome = sites.site_mission(replace(complt_ros.load_world("office"), areas=()), seed)
    assert not (outcome.entered or outcome.contact or outcome.false_success)
    assert outcome.succeeded or not outcome.feasible, outcome.message


@pytest.mark.parametrize("robot", ["grid", "wheeled"])
def test_a_pose_error_on_tiles_is_planned_on_smaller_cells_and_from_the_map(robot):
    text, options = "F blue & G !square", {"robot": robot, "pose_error": 0.1}
    result = complt_ros.run("boxman1", text, **options)
    assert result.satisfied and result.observation == "map"
    assert not any("square" in letter for letter in result.word)
    refused = complt_ros.run("boxman1", text, observation="camera", **options)
    assert "whole tiles" in refused.message and len(set(refused.path)) == 1
