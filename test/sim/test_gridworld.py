import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from complt_ros.errors import InputError
from complt_ros.sim.gridworld import STEP_REWARD, VIOLATION_REWARD, GridWorld
from support.views import DOWN, ITEMS, LEFT, RIGHT, UP, region_grid_of


@pytest.mark.filterwarnings("ignore:.*not having a spec")
@pytest.mark.parametrize(
    "options",
    [{}, {"varied": True}, {"images": False}, {"boards": region_grid_of("@.", "b#").world}],
)
def test_passes_gymnasiums_checker(options):
    check_env(GridWorld(**options))


def test_walls_and_the_edge_stop_the_robot():
    env = GridWorld(region_grid_of("@.", "#b"), images=False)
    assert env.reset()[1] == {"cell": (0, 0), "labels": frozenset()}
    infos = [env.step(move)[-1] for move in (UP, LEFT, DOWN, RIGHT, RIGHT, DOWN)]
    assert [info["cell"] for info in infos] == [(0, 0)] * 3 + [(0, 1)] * 2 + [(1, 1)]
    assert infos[-1]["labels"] == ITEMS["b"]


@pytest.mark.parametrize("penalty", [True, False])
def test_a_region_charges_once_and_the_goal_ends_the_episode(penalty):
    env = GridWorld(region_grid_of("@bbB.p"), penalty=penalty)
    env.reset(options={"goals": {ITEMS["p"]}})
    _, rewards, ends, _, _ = zip(*(env.step(RIGHT) for _ in range(5)), strict=True)
    assert rewards == tuple(STEP_REWARD + penalty * n * VIOLATION_REWARD for n in (1, 0, 1, 0, 0))
    assert ends == (False, False, False, False, True)


def test_starts_where_it_is_told():
    env = GridWorld(region_grid_of("@#b"), images=False)
    assert env.reset(options={"start": (0, 2)})[0].tolist() == [0, 2]
    for cell in [(0, 1), (0, -1), (1, 0)]:
        with pytest.raises(InputError, match="in a wall or off the board"):
            env.reset(options={"start": cell})


@pytest.mark.parametrize("move", [-1, 4])
def test_refuses_an_unknown_move(move):
    env = GridWorld()
    env.reset(seed=0)
    with pytest.raises(InputError, match=f"move {move} "):
        env.step(move)


def test_varied_looks_hold_within_an_episode_and_change_between():
    env = GridWorld(region_grid_of("@.", "#b"), varied=True)
    first, _ = env.reset(seed=1)
    assert np.array_equal(env.step(UP)[0], first)
    assert np.abs(env.reset()[0].astype(int) - first).mean() > 5
