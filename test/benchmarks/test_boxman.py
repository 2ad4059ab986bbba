from benchmarks.baselines.trajectory import Trajectory
from benchmarks.boxman import MISSIONS, Judge, Verdict
from complt_ros.world.grid.region_grid import RegionGrid
from complt_ros.world.model import grid_world
from support.boards import BOXMAN

SQUARE, _, AVOID, PATROL = MISSIONS


def judge_of(rows, mission):
    return Judge(RegionGrid(grid_world(rows, BOXMAN)), mission)


def walk(moves, loop=None):
    cells = [(0, 0)]
    for move in moves:
        down, right = {"u": (-1, 0), "r": (0, 1), "d": (1, 0), "l": (0, -1)}[move]
        cells.append((cells[-1][0] + down, cells[-1][1] + right))
    return Trajectory(tuple(cells), loop)


def test_a_symbol_is_avoidable_only_if_there_is_a_way_round():
    judge = judge_of(["@wB", "..."], SQUARE)
    assert judge(walk("rr")) == Verdict(True, 1, avoidable=True, detour=1)
    assert judge(walk("drru")) == Verdict(True, 0, avoidable=False, detour=2)
    assert judge(walk("r")) == Verdict(False, 1)
    assert judge_of(["@wB", ".#."], SQUARE)(walk("rr")) == Verdict(True, 1, False, 1)


def test_a_forbidden_item_is_no_way_round():
    assert not judge_of(["@Wb"], AVOID).feasible
    judge = judge_of(["@Wb", ".wp"], AVOID)
    assert judge.fewest == (0, 2)
    assert not judge(walk("rr")).satisfied


def test_a_patrol_is_judged_by_its_lap_and_then_by_its_way_there():
    judge = judge_of(["@wBWp", "....."], PATROL)
    assert judge.fewest == (0, 0)
    assert judge(walk("drru" + "drru" + "dllu", loop=4)) == Verdict(True, 0)
    assert judge(walk("rr" + "drru" + "dllu", loop=2)) == Verdict(True, 1, avoidable=True)
    assert judge(walk("drru" + "rrll", loop=4)) == Verdict(True, 2, avoidable=True)
    assert not judge(walk("drru" + "drru")).satisfied
    assert not judge(walk("drru" + "drru", loop=3)).satisfied


def test_laps_before_the_last_are_not_counted_again():
    judge = judge_of(["@Bwp"], PATROL)
    assert judge.fewest == (2, 0)
    assert judge(walk("r" + "rrll" * 3, loop=9)) == Verdict(True, 2)
