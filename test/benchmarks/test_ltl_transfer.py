import pytest

from benchmarks.baselines.ltl_transfer import LtlTransfer, Options
from benchmarks.boxman import MISSIONS, Judge
from complt_ros.world.grid.region_grid import RegionGrid
from complt_ros.world.model import grid_world
from support.boards import BOXMAN

BOARD = RegionGrid(grid_world([".....", "@W.b.", ".....", "p..B."], BOXMAN))
AVOID = MISSIONS[2]


@pytest.mark.parametrize("mission", [m for m in MISSIONS if m != AVOID], ids=lambda m: m.text)
def test_options_from_other_formulas_solve_a_new_one(mission):
    assert Judge(BOARD, mission)(LtlTransfer(Options(BOARD), mission.text).run()).satisfied


def test_only_an_option_that_was_trained_to_avoid_is_matched_to_an_avoidance():
    careless, careful = (
        LtlTransfer(Options(BOARD, [formula]), AVOID.text).run()
        for formula in ("F(blue & circle)", "F square & (!square U (blue & circle))")
    )
    assert len(careless.cells) == 1
    assert Judge(BOARD, AVOID)(careful).satisfied
