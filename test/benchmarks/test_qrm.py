import pytest

from benchmarks.baselines.qrm import MOST_MOVES, Qrm
from benchmarks.boxman import MISSIONS, Judge
from complt_ros.world.grid.region_grid import RegionGrid
from complt_ros.world.io.world_file import load_world
from complt_ros.world.model import grid_world
from support.boards import BOXMAN

BOARD = RegionGrid(load_world("boxman1"))


@pytest.mark.parametrize("mission", MISSIONS, ids=lambda mission: mission.text)
def test_training_turns_failure_into_a_shortest_success(mission):
    region_grid = RegionGrid(grid_world([".....", "@#W#.", "..Bb.", "p...."], BOXMAN))
    judge = Judge(region_grid, mission)
    qrm = Qrm(region_grid, mission.text)
    assert not judge(qrm.run()).satisfied
    verdict = judge(qrm.train().run())
    assert verdict.satisfied and verdict.detour in (1, None)
    assert 0 < qrm.moves < MOST_MOVES


def test_only_the_penalty_teaches_it_to_go_round_an_item():
    judge = Judge(BOARD, MISSIONS[0])
    plain, wary = (judge(Qrm(BOARD, MISSIONS[0].text, p).train().run()) for p in (False, True))
    assert (plain.unrequested, plain.detour) == (1, 1)
    assert wary.satisfied and wary.unrequested == 0 and wary.detour > 1
