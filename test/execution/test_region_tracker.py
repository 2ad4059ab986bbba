import numpy as np
import shapely

from complt_ros.execution.region_tracker import FaceTracker
from complt_ros.perception.pose_filter import PoseFilter
from complt_ros.world.geometry import Pose
from complt_ros.world.grid.label_partition import LabelPartition
from complt_ros.world.kinematics import STOP
from support.geometry import drawn_world

REGIONS = [("a", shapely.box(1, -1, 2, 3)), ("strip", shapely.box(2.5, -1, 2.501, 3))]
FACES = LabelPartition(drawn_world((4, 2), regions=REGIONS))


def letters(xs):
    tracker = FaceTracker(FACES, FACES.at((xs[0], 1)), (xs[0], 1), margin=0.05)
    return ["".join(FACES.labels[face]) for x in xs for face in tracker.update((x, 1))]


def test_jitter_on_a_border_is_not_leaving_and_returning():
    assert letters([0.9, 1.04, 0.96, 1.04, 1.1, 0.96, 1.04, 0.96, 1.2]) == ["a"]
    assert letters([0.9, 1.1, 0.9, 1.1]) == ["a", "", "a"]


def test_three_centimetres_of_noise_on_a_border_count_for_nothing_once_smoothed():
    random = np.random.default_rng(0)
    poses = PoseFilter(0.4)
    smoothed = []
    noisy = random.normal(1.0, 0.03, 2000)
    for tick, x in enumerate(noisy):
        poses.update(tick / 25, Pose(x, 1), STOP)
        smoothed.append(poses.newest.x)
    assert letters(smoothed[10:]) == [] and len(letters(noisy)) > 10


def test_a_strip_crossed_between_two_poses_is_read():
    assert letters([2.3, 2.49, 2.52, 2.6]) == ["strip", ""]


def test_a_relocalised_robot_did_not_drive_through_what_lies_between():
    assert letters([0.5, 3.5]) == [""]
