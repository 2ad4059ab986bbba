import math

import pytest

from complt_msgs import msg
from complt_ros.errors import InputError
from complt_ros.ros.conversions.geometry import points_to_ros
from complt_ros.ros.conversions.world import regions_from_ros


def areas_of(*regions):
    return regions_from_ros(msg.Regions(regions=list(regions), robot_radius=0.2)).areas


def test_spurs_and_repeated_corners_are_dropped():
    corners = [(0.0, 0.0), (1.0, 0.0), (2.0, -1.0), (1.0, 0.0), (1.0, 1.0), (0.0, 0.0)]
    (area,) = areas_of(msg.Region(labels=["a"], polygon=points_to_ros(corners)))
    assert area.polygon == ((0, 0), (1, 0), (1, 1))


def test_a_region_with_only_a_stop_is_a_disc():
    (area,) = areas_of(msg.Region(labels=["a"], stop=[1.0, 2.0, 3.0]))
    assert (area.stop, area.stop_yaw) == ((1, 2), 3)
    assert [math.dist(corner, (1, 2)) for corner in area.polygon] == pytest.approx([0.25] * 16)


@pytest.mark.parametrize(("x", "cause"), [(1.1, "0.10 m from the stop"), (math.nan, "finite")])
def test_a_bad_stop_is_refused(x, cause):
    with pytest.raises(InputError, match=cause):
        areas_of(*(msg.Region(labels=["a"], stop=[each, 2.0]) for each in (1.0, x)))
