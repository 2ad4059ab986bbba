"""What a laser's beams say: an obstacle, a clear view, the robot's own body, or nothing."""

import math

import numpy as np
import pytest

from complt_ros.control.collision_monitor import brake
from complt_ros.control.velocity_limits import VelocityLimits
from complt_ros.errors import InputError
from complt_ros.perception.laser_filter import LaserFilter, RawScan
from complt_ros.world.geometry import Pose
from complt_ros.world.kinematics import Velocity

RADIUS = 0.2
TOO_CLOSE = -math.inf
POSTS = (*range(20, 26), *range(-25, -19), *range(130, 140))


def scan(degrees=(), value=TOO_CLOSE, rest=math.inf, limits=(0.12, 8.0), x=0.0):
    ranges = np.full(360, rest)
    ranges[list(degrees)] = value
    return RawScan(Pose(x, 0.0), np.radians(np.arange(360.0)), ranges, *limits)


def last_of(*scans):
    laser = LaserFilter()
    return [laser.filter(one, RADIUS) for one in scans][-1]


def stops(seen):
    return brake(Velocity(0.3, 0.0), seen.points, RADIUS, VelocityLimits()).linear == 0


@pytest.mark.parametrize(
    "blind",
    [
        scan(rest=math.nan),
        scan(rest=0.0),
        scan(rest=-1.0),
        scan([7], 2.0, rest=math.nan),
        scan(limits=(0.0, 0.0)),
        scan(limits=(0.0, 0.1)),
        scan(limits=(0.1, math.nan)),
        scan(limits=(math.nan, 8.0)),
        scan(limits=(8.0, 0.1)),
        scan(range(100, 260), rest=math.nan),
    ],
)
def test_a_scan_that_shows_nothing_is_refused(blind):
    with pytest.raises(InputError):
        last_of(blind)


@pytest.mark.parametrize("value", [TOO_CLOSE, 0.05, 0.15])
def test_the_body_is_no_obstacle_but_the_same_beams_are_if_they_come_later(value):
    seen = last_of(*[scan(POSTS, value)] * 30)
    assert not len(seen.points) and np.isnan(seen.ranges[list(POSTS)]).all()
    assert stops(last_of(*[scan()] * 6, *[scan(POSTS, value)] * 30))


def test_beams_that_hit_the_body_only_now_and_then_are_no_obstacle():
    assert not len(last_of(*[scan(POSTS)] * 30, scan((*POSTS, 19, 26))).points)


def test_a_laser_at_the_front_may_see_the_body_behind_it():
    assert not len(last_of(scan(range(110, 250), x=0.15)).points)


def test_an_obstacle_between_the_posts_stops_the_robot():
    assert stops(last_of(*[scan(POSTS)] * 6, scan((*POSTS, 0))))


def test_what_was_near_at_the_start_and_has_left_is_not_the_body():
    assert stops(last_of(*[scan(POSTS)] * 6, *[scan()] * 10, scan(POSTS)))


@pytest.mark.parametrize("degrees", [range(-40, 40), range(360)])
def test_what_hides_the_way_ahead_from_the_start_stops_the_robot(degrees):
    assert stops(last_of(*[scan(degrees)] * 30))


def test_the_robot_does_not_drive_into_a_blind_zone_that_is_larger_than_itself():
    assert stops(last_of(*[scan([0, 1], limits=(0.45, 8.0))] * 30))


def test_ranges_are_infinite_where_clear_and_nan_where_unknown():
    given = [1.0, 3.0, 9.0, math.inf, math.nan, 0.0, TOO_CLOSE]
    seen = last_of(scan(range(7), given, limits=(0.12, 2.5)))
    np.testing.assert_equal(seen.ranges[:7], [1.0, *[math.inf] * 3, *[math.nan] * 3])
    assert seen.reach == 2.5
