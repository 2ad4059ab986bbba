"""The checks, called directly as they are for ROS messages, without the file reader."""

import math
from dataclasses import replace

import pytest

from complt_ros.errors import InputError
from complt_ros.world.checks import validation
from complt_ros.world.checks.validation import check_areas, check_grid
from complt_ros.world.geometry import Grid, Pose
from complt_ros.world.io.world_file import load_world

OFFICE = load_world("office")
DOCK = OFFICE.areas[0]


def check_world(world):
    check_grid(world.occupancy.grid, world.name)
    validation.check_sizes(world.robot_radius, world.cell_size, world.name)
    check_areas(world.areas, world.declared, source=world.name)
    validation.check_placement(world)
    if world.start:
        validation.check_coordinates(world.start, f"{world.name}: start")
        validation.check_on_floor(world.occupancy, world.start.point, f"{world.name}: start")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"labels": frozenset()}, "needs at least one label"),
        ({"labels": frozenset([" "])}, "a label is empty"),
        ({"labels": frozenset(["a\nb"])}, "control character"),
        ({"labels": frozenset(["x" * 101])}, "limit of 100 characters"),
        ({"polygon": ()}, "at least 3"),
        ({"polygon": ((0, 0), (1, math.nan), (1, 1))}, "finite"),
        ({"polygon": ((0, 0), (1, 1), (1, 0), (0, 1))}, "crosses itself"),
        ({"stop": (math.inf, 0)}, "finite"),
        ({"stop_yaw": math.nan}, "finite"),
        ({"dwell": math.nan}, "dwell"),
    ],
)
def test_a_bad_area_is_named_by_its_index(change, cause):
    with pytest.raises(InputError, match=rf"^regions: regions\[1\]: .*{cause}"):
        check_areas([DOCK, replace(DOCK, **change)])


def test_closed_and_clockwise_polygons_pass():
    check_world(
        replace(OFFICE, areas=(replace(DOCK, polygon=(*DOCK.polygon, DOCK.polygon[0])[::-1]),))
    )


def test_labels_that_look_alike():
    with pytest.warns(UserWarning, match="'Dock' and 'dock' differ only in case"):
        check_areas([DOCK], [frozenset(["Dock"])])
    with pytest.warns(UserWarning, match=r"'dock & a' is one label; for several, write \[dock, a]"):
        check_areas([DOCK], [frozenset(["a", "dock & a"])])
    with pytest.raises(InputError, match="look the same"):
        check_areas([], [frozenset(["café", "cafe\u0301"])])


@pytest.mark.parametrize(
    ("grid", "cause"),
    [
        (Grid((0, 5), 0.05), "empty"),
        (Grid((9000, 9000), 0.05), "over the limit"),
        (Grid((5, 5), math.nan), "resolution"),
        (Grid((5, 5), 0.05, Pose(0, 0, math.nan)), "origin"),
    ],
)
def test_bad_grids(grid, cause):
    with pytest.raises(InputError, match=cause):
        check_grid(grid)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"robot_radius": math.nan}, "robot_radius"),
        ({"cell_size": 0}, "cell_size"),
        ({"start": Pose(3.2, 0.3)}, "start: .* in a wall"),
        ({"start": Pose(1, 3, math.nan)}, "start: .*finite"),
        (
            {"areas": (replace(DOCK, polygon=((20, 0), (21, 0), (21, 1)), stop=None),)},
            "off the map",
        ),
    ],
)
def test_bad_worlds(change, cause):
    with pytest.raises(InputError, match=f"^office: .*{cause}"):
        check_world(replace(OFFICE, **change))
