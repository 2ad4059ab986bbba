"""Missions on buildings, judged by shapely against the polygons and the walls, not the cells."""

import numpy as np
import pytest
import shapely

from complt_ros import run
from complt_ros.errors import NoPlanError
from complt_ros.world.geometry import Pose
from complt_ros.world.io.world_file import load_world
from support.buildings import with_regions
from support.geometry import bar, clearance, door_world, drawn_world, place, segments, word_of
from support.shared import shared

TURNED = Pose(-3.7, 12.2, 2.3)


def driven(world, formula, **options):
    """The path of a mission that succeeded, kept its radius and reported its true word."""
    result = run(world, formula, **options)
    assert result.satisfied, result.message
    assert np.linalg.norm(np.subtract(result.path[0], world.start.point)) < world.cell_size
    assert clearance(world, segments(result.path)) >= world.robot_radius
    assert word_of(world, result.path) == list(result.word)
    return shapely.LineString(result.path)


def polygon(world, label):
    return shapely.union_all([shapely.Polygon(a.polygon) for a in world.areas if label in a.labels])


def strip_world(degrees, width, length, origin):
    """A strip through the middle of a room, square to the straight way from start to goal."""
    way = 1.3 * np.array([-np.sin(np.radians(degrees)), np.cos(np.radians(degrees))])
    regions = [
        ("goal", bar(*(2 + way), 0.3, 0.3, 20)),
        ("strip", bar(2, 2, length, width, degrees)),
    ]
    return drawn_world((4, 4), [], regions, 2 - way, origin=origin)


@pytest.mark.parametrize(
    ("degrees", "width", "origin"),
    [
        (0, 0.01, Pose()),
        (90, 0.001, Pose()),
        (45, 0.02, Pose()),
        (3, 0.005, TURNED),
        (118, 0.05, TURNED),
    ],
)
def test_a_forbidden_strip_thinner_than_a_cell(degrees, width, origin):
    world = strip_world(degrees, width, 2, origin)
    # At no price for a crossing, only the formula keeps the robot off the strip.
    path = driven(world, "F goal & G !strip", crossing_cost=0)
    assert not path.intersects(polygon(world, "strip"))
    assert polygon(world, "goal").contains(shapely.Point(path.coords[-1]))

    from_wall_to_wall = strip_world(degrees, width, 9, origin)
    with pytest.raises(NoPlanError):
        run(from_wall_to_wall, "F goal & G !strip")
    assert driven(from_wall_to_wall, "F goal").crosses(polygon(from_wall_to_wall, "strip"))


@pytest.mark.parametrize(
    "goal", [bar(2.01, 2.3, 0.02, 0.02), bar(2, 2, 1, 0.004, 33)], ids=["dot", "line"]
)
def test_a_goal_smaller_than_a_cell_is_really_entered(goal):
    world = drawn_world((3, 3), [], [("goal", goal)], (0.5, 0.5), origin=TURNED)
    assert polygon(world, "goal").contains(shapely.Point(driven(world, "F goal").coords[-1]))


def test_a_goal_that_a_forbidden_polygon_overlaps():
    regions = [("goal", bar(2.5, 1.5, 1, 1, 10)), ("wet", bar(2.1, 1.4, 1, 2, -15))]
    world = drawn_world((4, 3), [], regions, (0.5, 1.5))
    path = driven(world, "F goal & G !wet")
    assert path.intersects(polygon(world, "goal"))
    assert not path.intersects(polygon(world, "wet"))


@pytest.mark.parametrize(
    ("degrees", "offset", "resolution", "origin"),
    [
        (0, (0, 0), 0.05, Pose()),
        (90, (0.04, 0.02), 0.1, Pose()),
        (45, (0.01, 0.06), 0.05, Pose()),
        (27, (0.07, 0.03), 0.025, TURNED),
        (160, (0.02, 0.05), 0.1, TURNED),
    ],
)
def test_a_door_20_cm_wider_than_the_robot_is_used(degrees, offset, resolution, origin):
    world = door_world(degrees, offset, resolution, origin=origin)
    assert driven(world, "F goal").distance(place(shapely.Point(np.add(offset, 2)), origin)) < 0.2


def test_a_rotated_origin_turns_the_path_with_the_map():
    parts = (4, 3), [shapely.box(1.9, 0, 2.1, 2)], [("goal", bar(3.3, 0.6, 0.5, 0.5))], (0.6, 0.6)
    straight, turned = (driven(drawn_world(*parts, origin=o), "F goal") for o in (Pose(), TURNED))
    assert place(straight, TURNED).equals_exact(turned, 1e-6)


@pytest.mark.parametrize(
    ("formula", "rooms"),
    [
        ("F(mailroom & F kitchen) & G !lab", ["mailroom", "kitchen"]),
        ("GF mailroom & GF kitchen & GF meeting & G !lab", ["mailroom", "kitchen", "meeting"]),
    ],
)
def test_the_offices_missions(formula, rooms):
    world = load_world("office")
    path = driven(world, formula)
    assert all(path.intersects(polygon(world, room)) for room in rooms)
    assert not path.intersects(polygon(world, "lab"))


@pytest.mark.parametrize(
    "name",
    [
        "aws_bookstore/map.yaml",
        "f1tenth_columbia/columbia.yaml",
        "mit_stata_basement/stata_basement.yaml",
    ],
)
def test_public_buildings(name):
    world = with_regions(load_world(shared(f"maps/{name}")), 3, seed=0, side=0.6)
    path = driven(world, "F(p1 & F p2) & G !p3")
    assert path.intersects(polygon(world, "p1"))
    assert polygon(world, "p2").contains(shapely.Point(path.coords[-1]))
    assert not path.intersects(polygon(world, "p3"))
