"""ZoneEnv's robot, layouts and sensors."""

import itertools
import math

import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from complt_ros import InputError, ZoneEnv, ZoneVectorEnv
from complt_ros.sim.zone_env import Zones
from support.shared import shared


def test_it_is_a_gymnasium_environment():
    with pytest.warns(UserWarning, match="infinity"):
        check_env(ZoneEnv(), skip_render_check=True)


def test_the_robot_moves_exactly_as_safety_gymnasiums_point():
    import mujoco

    model = mujoco.MjModel.from_xml_path(str(shared("zoneenv/point.xml")))
    data = mujoco.MjData(model)
    env = ZoneVectorEnv(2, dt=0.02, timestep=0.002)
    for control in np.random.default_rng(0).uniform(-0.5, 1, (100, 2)).round():
        data.ctrl = control
        mujoco.mj_step(model, data, 10)
        env.robots.step(np.array([-control, control]), env.dt)
    assert np.hypot(*data.qpos[:2]) > 0.1
    assert env.robots.poses[1] == pytest.approx(data.qpos, abs=1e-9)


def test_layouts_keep_the_published_distances():
    env = ZoneEnv()
    for seed in range(50):
        start = env.reset(seed=seed)[1]["position"]
        centres = [disc[1:] for disc in env.discs]
        assert len(centres) == 8 and np.abs(centres).max() <= 1.95
        assert min(itertools.starmap(math.dist, itertools.combinations(centres, 2))) >= 1.1
        assert min(math.dist(start, centre) for centre in centres) >= 0.95


def test_a_lidar_reads_the_distance_and_spills_into_the_bins_beside():
    centres = np.array([[[2 * np.exp(1j * math.tau * 4.25 / 16), 1000]]])
    seen = Zones(["a"]).observe(np.array([[0, 0, math.tau / 16]]), np.zeros((1, 3)), centres)
    assert seen["sensors"][0, 0, 1:6] == pytest.approx(np.array([0, 0.75, 1, 0.25, 0]) / math.e)


def test_the_common_part_of_two_discs_is_a_label_set_of_its_own():
    zones = Zones(["a", "b"], [("a", "b")])
    poses = np.array([[x, 0, 0] for x in (-0.5, -0.2, 0.25, 0.7)])
    seen = zones.observe(poses, 0 * poses, np.tile([[0j, 9], [0.5, -9]], (4, 1, 1)))
    assert zones.label_sets == ({"a"}, {"b"}, {"a", "b"})
    assert seen["inside"].tolist() == [[0, 0, 0], [1, 0, 0], [0, 0, 1], [0, 1, 0]]


def test_an_episode_fails_at_a_wall_and_ends_after_its_steps():
    for action, ending in (([1, 0], (True, False)), ([0, 1], (False, True))):
        env = ZoneEnv(max_steps=400)
        env.reset(seed=0)
        steps = (env.step(np.array(action)) for _ in range(400))
        assert next(step[2:4] for step in steps if any(step[2:4])) == ending


def test_only_a_reset_changes_the_layout():
    env = ZoneEnv(max_steps=1)
    env.reset(seed=0)
    discs = env.discs
    assert [env.step(np.zeros(2))[3] for _ in range(3)] == [True] * 3 and env.discs == discs


@pytest.mark.parametrize("given", [(["a", "a"],), (["a", "b"], [("a", "c")])])
def test_bad_colours_are_refused(given):
    with pytest.raises(InputError, match="colours"):
        ZoneEnv(*given)
