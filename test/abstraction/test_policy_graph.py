import pytest

from complt_ros.abstraction import policy_graph
from complt_ros.abstraction.pruning import stages
from complt_ros.errors import ErrorCode, InputError
from complt_ros.planning.macro_actions import Routes
from complt_ros.planning.plan import PlanOptions, Step
from complt_ros.world.region_grid import Board
from support.bruteforce import drive
from support.planned import lettered
from support.trials import random_board


@pytest.mark.parametrize("seed", [1, 2, 5, 10])
def test_every_pin_takes_the_executors_path_from_every_cell(seed):
    board = random_board(seed)
    ground = policy_graph.Floor(board)
    routes = Routes(ground, stages(ground)["pruned"], PlanOptions())
    moves = 0
    for target, field in routes.pin_to.items():
        for node, cell in enumerate(map(tuple, ground.cells.tolist())):
            across = target not in ground.adjacent[board.region_of[cell]]
            if move := routes.follow(field, node, 1 + across, errand=False):
                stages_ = tuple(frozenset([region]) for region in routes.regions(move))
                word = tuple(board.regions[region].labels for region in routes.regions(move)[1:])
                driven = drive(board, [Step(word[-1], stages_, word, pinned=True)], cell)
                assert stages_[-1] == {target}
                assert driven[1:] == list(map(tuple, ground.cells[routes.path(move)].tolist()))
                moves += 1
    assert moves > 100


def test_a_board_too_large_to_hold_is_refused_at_once(monkeypatch):
    monkeypatch.setattr(policy_graph, "MAX_BYTES", 100)
    with pytest.raises(InputError, match="3 regions on 4 cells") as refused:
        policy_graph.Floor(Board(lettered("a@.b")))
    assert refused.value.code == ErrorCode.BAD_WORLD
