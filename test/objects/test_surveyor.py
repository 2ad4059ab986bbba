"""The memory of objects and of obstacles, from frames with the faults of real sensors."""

from dataclasses import replace

import numpy as np
import pytest

from complt_ros import InputError
from complt_ros.objects.surveyor import Surveyor, SurveySettings
from complt_ros.world.geometry import Pose
from support.rooms import Box, Scene, flat, rug

PLANT = Box("plant", 3.5, 2.0)
WALK = [Pose(1.0, 1.0 + 0.25 * step, 0.0) for step in range(8)]


def show(surveyor, scene, poses, spoil=lambda frame: frame):
    for pose in poses:
        frame = spoil(scene.look(pose, max(surveyor.survey.stamp, 0) + 0.2))
        view = surveyor.view_of(frame)
        surveyor.add_depth(view)
        surveyor.add_detections(view, list(scene.detect(frame)))
    return surveyor.survey


def surveyor_of(scene):
    return Surveyor(scene.world, SurveySettings())


def confirmed(survey):
    return [seen for seen in survey.objects if seen.confirmed]


def test_one_view_is_a_sighting_however_long_it_lasts_and_a_second_confirms_it():
    scene = Scene(flat(), PLANT)
    surveyor = surveyor_of(scene)
    survey = show(surveyor, scene, WALK[:1] * 20)
    assert [seen.label for seen in survey.objects] == ["plant"] and not confirmed(survey)
    (plant,) = confirmed(show(surveyor, scene, WALK[1:3]))
    assert PLANT.footprint.buffer(0.06).covers(plant.shape)


def test_a_box_around_a_half_hidden_object_does_not_put_it_on_the_wall_behind():
    scene = Scene(flat(), PLANT, Box("stool", 2.5, 1.8, top=0.3), masks=False)
    (plant,) = confirmed(show(surveyor_of(scene), scene, WALK))
    assert PLANT.footprint.buffer(0.1).covers(plant.shape)


def test_noise_holes_and_stray_pixels_in_depth_change_little():
    rng = np.random.default_rng(0)

    def spoil(frame):
        depth = np.nan_to_num(frame.depth, posinf=0.0)
        depth = depth + rng.normal(size=depth.shape) * 0.004 * depth**2
        depth = np.where(
            rng.random(depth.shape) < 0.01, depth * rng.uniform(0.2, 1, depth.shape), depth
        )
        depth[(rng.random(depth.shape) < 0.15) | (depth <= 0)] = np.nan
        depth[60:75, 20:50] = np.nan
        return replace(frame, depth=depth.round(3).astype(np.float32))

    scene = Scene(flat(), PLANT, masks=False)
    survey = show(surveyor_of(scene), scene, WALK, spoil)
    (plant,) = confirmed(survey)
    assert PLANT.footprint.buffer(0.15).covers(plant.shape)
    assert len(survey.obstacles) > 5
    assert np.linalg.norm(survey.obstacles - (PLANT.x, PLANT.y), axis=1).max() < 0.5


def test_without_depth_the_foot_of_a_box_places_the_object():
    scene = Scene(flat(), PLANT, masks=False, with_depth=False)
    (plant,) = confirmed(show(surveyor_of(scene), scene, WALK))
    assert PLANT.footprint.buffer(0.3).covers(plant.shape)


@pytest.mark.parametrize("box", [PLANT, rug(3.2, 2.0)])
def test_an_object_that_has_gone_is_dropped_but_not_while_it_is_out_of_view(box):
    scene = Scene(flat(), box)
    surveyor = surveyor_of(scene)
    assert confirmed(show(surveyor, scene, WALK))
    scene.boxes.clear()
    assert confirmed(show(surveyor, scene, [pose._replace(yaw=3.0) for pose in WALK] * 3))
    survey = show(surveyor, scene, (WALK + WALK[::-1]) * 2)
    assert not survey.objects and not len(survey.obstacles)


def test_an_object_that_the_detector_loses_from_close_by_stays():
    scene = Scene(flat(), PLANT)
    surveyor = surveyor_of(scene)
    show(surveyor, scene, WALK)
    scene.missed = {"plant"}
    assert confirmed(show(surveyor, scene, [Pose(2.6, 2.0, 0.3 * (-1) ** i) for i in range(40)]))


def test_the_floor_behind_an_object_or_the_robot_does_not_count_as_seen():
    scene = Scene(flat(), Box("plant", 3.0, 2.0, 0.4, 1.0))
    survey = show(surveyor_of(scene), scene, [Pose(1.5, 2.0, 0.0)])
    ahead, hidden, behind = survey.coverage[
        tuple(survey.grid.cells_at([(2.5, 2), (4, 2), (0.7, 2)]).T)
    ]
    assert (9 <= ahead <= 12, hidden, behind) == (True, 127, 127)


def test_depth_of_another_shape_is_refused_and_a_smaller_one_is_taken():
    scene = Scene(flat(), PLANT)
    frame = scene.look(WALK[0])
    with pytest.raises(InputError, match="120x60.*does not match"):
        replace(frame, depth=frame.depth[:60])
    halved = show(surveyor_of(scene), scene, WALK, lambda f: replace(f, depth=f.depth[::2, ::2]))
    assert PLANT.footprint.buffer(0.15).covers(confirmed(halved)[0].shape)
