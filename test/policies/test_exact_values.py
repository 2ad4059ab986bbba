import gc
import random
import weakref

import numpy as np
import pytest

from complt_ros.logic.labels import FREE_SPACE
from complt_ros.policies import exact_values
from complt_ros.policies.composition import best_move, best_moves, task_for
from complt_ros.policies.exact_values import MapPrimitives, semantic_grid_of
from complt_ros.policies.primitives import Pin, PinnablePrimitives
from complt_ros.world.costs import MOVES
from complt_ros.world.grid.region_grid import RegionGrid
from complt_ros.world.model import grid_world
from support.boards import random_world
from support.views import ITEMS, region_grid_of


def walk(region_grid, cell, goal, pin=None):
    """The moves, as letters, until the goal; or None where the policy has no move."""
    primitives = MapPrimitives(semantic_grid_of(region_grid))
    moves = ""
    task = task_for(goal, region_grid.world.label_sets)
    while not moves or not (pin.goal[cell] if pin else region_grid.region_at(cell).labels == goal):
        move = best_move(primitives.values_for(cell, goal, pin), task)
        if move is None:
            return None
        cell = (cell[0] + MOVES[move][0], cell[1] + MOVES[move][1])
        moves = moves + "URDL"[move]
        assert len(moves) < 50
    return moves


def pin_of(region_grid, goal, *keep_out):
    return Pin(
        *(
            region_grid.mask([region_grid.region_of[c] for c in cells])
            for cells in ([goal], keep_out)
        )
    )


def test_follows_the_pinnable_protocol():
    assert isinstance(MapPrimitives(semantic_grid_of(region_grid_of(".b"))), PinnablePrimitives)


def test_goes_around_a_region_that_it_need_not_enter():
    assert walk(region_grid_of(".wb", "..."), (0, 0), ITEMS["b"]) == "DRRU"


def test_counts_regions_and_not_cells():
    region_grid = region_grid_of(".pwb", ".##.", ".WWW")
    assert walk(region_grid, (0, 0), ITEMS["b"]) == "DDRRRUU"


def test_the_first_best_move_wins():
    assert walk(region_grid_of("..b", "...", "..."), (2, 0), ITEMS["b"]) == "UURR"


def test_has_no_move_to_a_goal_that_is_walled_off_or_absent():
    region_grid = region_grid_of(".#b")
    assert walk(region_grid, (0, 0), ITEMS["b"]) is None
    assert walk(region_grid, (0, 0), ITEMS["W"]) is None


def test_has_no_move_from_a_wall_or_from_off_the_board():
    for cell in [(0, 0), (0, -2), (5, 5)]:
        assert walk(region_grid_of("#.b"), cell, ITEMS["b"]) is None


def test_a_pin_picks_one_of_two_equal_goals():
    region_grid = region_grid_of("b...b")
    assert walk(region_grid, (0, 1), ITEMS["b"], pin_of(region_grid, (0, 4))) == "RRR"


def test_a_pin_never_enters_what_it_keeps_out_of():
    region_grid = region_grid_of(".wb")
    assert walk(region_grid, (0, 0), ITEMS["b"], pin_of(region_grid, (0, 2))) == "RR"
    assert walk(region_grid, (0, 0), ITEMS["b"], pin_of(region_grid, (0, 2), (0, 1))) is None


def test_free_space_is_a_goal_only_when_pinned():
    region_grid = region_grid_of(".bbb.")
    assert walk(region_grid, (0, 1), FREE_SPACE) is None
    assert walk(region_grid, (0, 1), FREE_SPACE, pin_of(region_grid, (0, 4))) == "RRR"


def test_a_pinned_goal_that_looks_like_something_else_stalls():
    region_grid = region_grid_of(".B")
    assert walk(region_grid, (0, 0), ITEMS["b"], pin_of(region_grid, (0, 1))) is None


def test_a_label_set_inside_another_is_its_own_goal():
    region_grid = RegionGrid(grid_world(["2..1"], {"1": ["a"], "2": ["a", "b"]}))
    assert walk(region_grid, (0, 1), frozenset("a")) == "RR"


def test_one_goals_values_are_a_row_of_all_goals_values():
    primitives = MapPrimitives(semantic_grid_of(region_grid_of(".wb", "P..")))
    every = primitives.values((0, 0))
    for row, goal in enumerate(primitives.label_sets):
        one = primitives.values_for((0, 0), goal, None)
        for name, q in every.primitives.items():
            assert np.array_equal(one.primitives[name], q[row : row + 1])


NESTED = {
    str(key): list(labels) for key, labels in enumerate(["a", "b", "c", "ab", "ac", "abc", "abd"])
}


@pytest.mark.parametrize("seed", range(12))
def test_one_goals_values_give_the_same_moves_as_composition_over_all_goals(seed):
    region_grid = RegionGrid(random_world(random.Random(seed), NESTED, patches=3))
    primitives = MapPrimitives(semantic_grid_of(region_grid))
    with_moves = 0
    for cell in map(tuple, np.argwhere(region_grid.is_open).tolist()):
        all_goals = primitives.values(cell)
        for goal in primitives.label_sets:
            task = task_for(goal, primitives.label_sets)
            moves = best_moves(all_goals, task)
            assert best_moves(primitives.values_for(cell, goal, None), task) == moves, (cell, goal)
            with_moves += bool(moves)
    assert with_moves > 100


def test_backs_up_once_for_a_pin_and_forgets_old_pins(monkeypatch):
    region_grid = region_grid_of("..b")
    graphs = []
    real = exact_values.CellGraph
    monkeypatch.setattr(exact_values, "CellGraph", lambda *args: graphs.append(1) or real(*args))
    primitives = MapPrimitives(semantic_grid_of(region_grid))
    pin = pin_of(region_grid, (0, 2))
    for column in (0, 1, 0):
        primitives.values_for((0, column), ITEMS["b"], pin)
    assert len(graphs) == 1
    first = weakref.ref(pin)
    for _ in range(200):
        pin = pin_of(region_grid, (0, 2))
        primitives.values_for((0, 0), ITEMS["b"], pin)
    gc.collect()
    assert first() is None
