import numpy as np
import pytest

from complt_ros.abstraction.policy_graph import PolicyGraph
from complt_ros.planning.deadline import Deadline
from complt_ros.planning.exact.macro_actions import MacroActions
from complt_ros.planning.exact.scope import whole_scope
from complt_ros.planning.plan import PlanOptions
from complt_ros.planning.steps import DriveStep
from support.bruteforce import drive
from support.trials import neutral_board


@pytest.mark.parametrize(("seed", "neutral"), [(1, 0), (2, 0), (5, 0), (10, 0), (4, 0.4)])
def test_every_pin_takes_the_executors_path_from_every_cell(seed, neutral):
    region_grid, options = neutral_board(seed, neutral), PlanOptions()
    graph = PolicyGraph(region_grid)
    macros, moves = MacroActions(graph, whole_scope(graph, options), options, Deadline()), 0
    for target, table in macros.pin_to.items():
        for cell in map(tuple, np.argwhere(region_grid.is_open).tolist()):
            across = target not in graph.adjacent[region_grid.region_of[cell]]
            if move := macros.follow(table, graph.node(cell), 1 + across, errand=False):
                regions = macros.regions(move)
                stages = tuple(frozenset([region]) for region in regions)
                word = tuple(region_grid.regions[region].labels for region in regions[1:])
                driven = drive(region_grid, [DriveStep(word[-1], stages, word, pinned=True)], cell)
                assert stages[-1] == {target}
                assert driven[1:] == list(map(tuple, graph.cells(macros.path(move)).tolist()))
                moves += 1
    assert moves > 100
