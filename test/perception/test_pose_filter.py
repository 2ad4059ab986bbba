import pytest

from complt_ros.perception.pose_filter import PoseFilter
from complt_ros.world.geometry import Pose
from complt_ros.world.kinematics import STOP, Velocity, advance


def test_smoothing_adds_no_lag_and_late_poses_are_carried_forward():
    poses = PoseFilter(0.4)
    velocity = Velocity(0.4, 0.5)
    for tick in range(50):
        poses.update(tick / 25, advance(Pose(), velocity, tick / 25), velocity)
    for stamp in (1.01, 49 / 25, 2.1):
        assert poses.at(stamp) == pytest.approx(advance(Pose(), velocity, stamp))


def test_a_jump_of_the_pose_or_of_time_is_taken_at_once():
    poses = PoseFilter(0.4)
    for stamp, pose in [(5.0, Pose()), (5.1, Pose(3, 0)), (0.0, Pose(3.1, 0))]:
        poses.update(stamp, pose, STOP)
        assert poses.newest == pose


def test_the_command_makes_up_for_the_age_only_of_a_pose_without_a_velocity():
    poses = PoseFilter(0.4)
    command = Velocity(0.5, 0.0)
    poses.update(1.0, Pose(), None)
    assert poses.at(1.2, command) == pytest.approx(Pose(0.1, 0.0, 0.0))
    poses.update(2.0, Pose(), Velocity(0.0, 0.0))
    assert poses.at(2.2, command) == Pose()
