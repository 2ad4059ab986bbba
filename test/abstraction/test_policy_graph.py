import pytest

from complt_ros.abstraction import policy_graph
from complt_ros.abstraction.pruning import prune
from complt_ros.errors import ErrorCode, InputError
from complt_ros.planning.macro_actions import MacroActions
from complt_ros.planning.plan import PlanOptions, Step
from complt_ros.world.region_grid import RegionGrid
from support.bruteforce import drive
from support.planned import lettered
from support.trials import random_board


@pytest.mark.parametrize("seed", [1, 2, 5, 10])
def test_every_pin_takes_the_executors_path_from_every_cell(seed):
    region_grid = random_board(seed)
    ground = policy_graph.PolicyGraph(region_grid)
    macro_actions = MacroActions(ground, prune(ground)["pruned"], PlanOptions())
    moves = 0
    for target, field in macro_actions.pin_to.items():
        for node, cell in enumerate(map(tuple, ground.cells.tolist())):
            across = target not in ground.adjacent[region_grid.region_of[cell]]
            if move := macro_actions.follow(field, node, 1 + across, errand=False):
                stages_ = tuple(frozenset([region]) for region in macro_actions.regions(move))
                word = tuple(
                    region_grid.regions[region].labels for region in macro_actions.regions(move)[1:]
                )
                driven = drive(region_grid, [Step(word[-1], stages_, word, pinned=True)], cell)
                assert stages_[-1] == {target}
                assert driven[1:] == list(
                    map(tuple, ground.cells[macro_actions.path(move)].tolist())
                )
                moves += 1
    assert moves > 100


def test_a_board_too_large_to_hold_is_refused_at_once(monkeypatch):
    monkeypatch.setattr(policy_graph, "MAX_BYTES", 100)
    with pytest.raises(InputError, match="3 regions on 4 cells") as refused:
        policy_graph.PolicyGraph(RegionGrid(lettered("a@.b")))
    assert refused.value.code == ErrorCode.BAD_WORLD
