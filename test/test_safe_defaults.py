"""What is forbidden, unknown or out of reach on a building's map, with default settings."""

import math
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import shapely

import complt_ros
from complt_ros import ErrorCode, NoPlanError, load_world
from complt_ros.world.geometry import Pose

FAULTS = Path(__file__).parent / "known_faults"
STAIRS = shapely.box(3, 0.65, 5, 5)
RADIUS = 0.3
KEEP_OUT = "G((s & !stairs) -> (!stairs W !s)) & G((s & stairs) -> F(!stairs | !s))"


@pytest.fixture
def ledge(tmp_path):
    """The hall of `ledge.yaml`, with more lines in its world file."""

    def with_lines(lines="", start=None):
        for name in ("hall_map.yaml", "hall.png"):
            shutil.copy(FAULTS / name, tmp_path)
        (file := tmp_path / "ledge.yaml").write_text((FAULTS / "ledge.yaml").read_text() + lines)
        world = load_world(file)
        return replace(world, start=Pose(*start)) if start else world

    return with_lines


def gaps(result, shape=STAIRS):
    return shapely.distance(shape, shapely.points(result.path))


@pytest.mark.parametrize("robot", ["grid", "wheeled"])
@pytest.mark.parametrize(
    ("formula", "lines"),
    [
        ("F desk & G !stairs", ""),
        ("!stairs U desk", ""),
        ("F desk", "rules: [G !stairs]"),
        ("F(desk & X !desk) & G !stairs", ""),
        ("F desk & G(stairs -> allowed)", "signals: {allowed: {}}"),
        ("F desk & G(!open -> !stairs)", "signals: {open: {}}"),
    ],
)
def test_what_is_forbidden_is_forbidden_to_the_whole_body(ledge, formula, lines, robot):
    result = complt_ros.run(ledge(lines), formula, robot=robot)
    assert result.satisfied and gaps(result).min() >= RADIUS


def test_the_body_stays_out_of_an_overlap_and_inside_the_only_allowed_place(ledge):
    floor = [[0, 0], [3, 0], [3, 5], [5, 5], [5, 0], [9, 0], [9, 7], [0, 7]]
    world = ledge(f"  - {{labels: floor, polygon: {floor}}}\n")
    result = complt_ros.run(world, "F desk & G floor", robot="wheeled")
    assert result.satisfied and gaps(result, shapely.box(3, 0, 5, 5)).min() >= RADIUS
    world = ledge("  - {labels: wet, polygon: [[2, 0], [6, 0], [6, 3], [2, 3]]}\n")
    result = complt_ros.run(world, "F desk & G !(wet & stairs)", crossing_cost=0)
    assert result.satisfied and gaps(result, shapely.box(3, 0.65, 5, 3)).min() >= RADIUS


def test_a_goal_and_a_trigger_are_about_the_centre(ledge):
    assert complt_ros.plan(ledge(), "F desk & G(stairs -> F G !desk)").length_m < 6.5
    result = complt_ros.run(ledge(), "F desk & (!stairs U desk) & F stairs")
    assert result.satisfied and gaps(result)[-1] == 0
    assert STAIRS.exterior.distance(shapely.Point(result.path[-1])) < RADIUS / 2


def test_a_place_in_which_the_robot_must_stay_until_it_leaves_can_be_left(ledge):
    formula = "F(stairs & F desk) & G(stairs -> (stairs W !(stairs | desk)))"
    assert complt_ros.run(ledge(), formula).satisfied


def test_a_place_that_is_open_now_is_no_further_for_a_rule_about_it(ledge):
    lines = "signals: {s: {}}\n"
    rules = f"rules: ['{KEEP_OUT}']"
    for formula in ("F(stairs | desk)", "F desk", "F stairs & F desk"):
        plain, ruled = (complt_ros.plan(ledge(lines + own), formula) for own in ("", rules))
        assert ruled.length_m == pytest.approx(plain.length_m, rel=0.01)


@pytest.mark.parametrize("pose_error", [0.0, 0.1])
def test_a_robot_that_starts_over_the_edge_drives_off_it_and_says_so(ledge, pose_error):
    world = ledge(start=(2.85, 2.0, 0.0))
    result = complt_ros.run(world, "F desk & G !stairs", robot="wheeled", pose_error=pose_error)
    assert result.satisfied and "starts with its body over `stairs`" in result.message
    off = np.argmax(gaps(result) >= RADIUS)
    assert gaps(result).min() > 0.1 and gaps(result)[off:].min() >= RADIUS
    assert math.dist(result.path[off], world.start.point) < 0.35


@pytest.mark.parametrize("pose_error", [0.0, 0.15])
def test_a_robot_that_is_caught_inside_leaves_with_its_whole_body(ledge, pose_error):
    world = ledge("signals: {s: {}}", start=(3.5, 2.0, 0.0))
    given = {"signals": [("s", True, 5)], "standby": True, "pose_error": pose_error}
    result = complt_ros.run(world, KEEP_OUT, robot="wheeled", **given)
    assert result.satisfied and gaps(result)[-1] >= RADIUS


def test_a_way_that_only_the_centre_could_take_is_refused_with_the_cause(ledge):
    wall = "  - {labels: stairs, polygon: [[3, 5], [5, 5], [5, 90], [3, 90]]}\n"
    with pytest.raises(NoPlanError, match="centre must keep 0.3 m .* `G !stairs`"):
        complt_ros.plan(ledge(wall), "F desk & G !stairs")
    with pytest.raises(NoPlanError) as caught:
        complt_ros.plan(ledge(), "F stairs & G !stairs")
    assert caught.value.code == ErrorCode.CONTRADICTION


def test_the_grey_that_the_map_saver_writes_is_unknown():
    from PIL import Image

    world = load_world(FAULTS / "grey.yaml")
    result = complt_ros.run(world, "F east")
    line = shapely.LineString(result.path).segmentize(0.02)
    cells = world.occupancy.grid.cells_at(shapely.get_coordinates(line))
    greys = np.asarray(Image.open(FAULTS / "grey_map.pgm"))
    assert result.satisfied and 205 in greys and 205 not in greys[tuple(cells.T)]


@pytest.mark.parametrize("robot", ["grid", "wheeled"])
def test_a_stop_in_reach_of_a_wall_is_in_the_plan_and_in_the_result(robot):
    note = "the robot cannot reach the stop of `dock` at (0.62, 1.20)"
    result = complt_ros.run(FAULTS / "wall_stop.yaml", "F dock", robot=robot)
    assert result.plan.message == result.message == note
    assert not complt_ros.run("office", "F(mailroom & F kitchen)", robot=robot).message


@pytest.mark.parametrize("formula", ["F mat", "F mat & F bay", "F(mat & photo)"])
def test_the_stop_of_a_room_is_not_missed_on_a_visit_to_a_place_in_it(ledge, formula):
    bay = "  - {labels: bay, polygon: [[1, 2], [2.8, 2], [2.8, 5], [1, 5]], stop: [2, 4]}\n"
    mat = "  - {labels: mat, polygon: [[1, 2], [2, 2], [2, 3], [1, 3]]}\n"
    result = complt_ros.run(ledge(bay + mat + "actions: {photo: {confirm: Smile}}"), formula)
    assert result.satisfied and not result.message


def test_a_stop_under_an_obstacle_is_no_success(ledge):
    world = ledge(
        "  - {labels: bay, polygon: [[1, 2], [2.8, 2], [2.8, 5], [1, 5]], stop: [2, 4]}\n"
    )
    truth = world.with_obstacles([(2.0, 3.95), (2.0, 4.05)])
    given = {"sim_world": truth, "parameters": {"laser": True, "obstacle_timeout": 5}}
    result = complt_ros.run(world, "F bay", robot="wheeled", **given)
    assert not result.plan.message
    assert result.error_code == ErrorCode.BLOCKED
    assert "an obstacle that the map lacks" in result.message


def test_a_localiser_that_has_just_got_its_initial_pose_is_not_lost():
    given = {"robot": "wheeled", "pose_error": 0.15}
    assert complt_ros.run("office", "F mailroom", **given).satisfied
    strict = complt_ros.run("office", "F mailroom", parameters={"lost_deviation": 0.3}, **given)
    assert strict.error_code == ErrorCode.NO_POSE and len(strict.path) == 1
