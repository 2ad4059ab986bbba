"""Converts the moves that the reactive search found into the steps of a plan."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from complt_ros.abstraction.policy_graph import PolicyGraph
from complt_ros.planning.exact.actions_to_steps import simplified, to_steps
from complt_ros.planning.exact.macro_actions import MacroAction, MacroActions
from complt_ros.planning.reactive.product import Product
from complt_ros.planning.reactive.search import Move
from complt_ros.planning.risk.risk_check import Visit
from complt_ros.planning.steps import ActionStep, Step, WaitStep


def steps_of(
    macros: MacroActions, node: int, moves: Sequence[Move], opens: bool, at_stop: bool
) -> tuple[tuple[Step, ...], list[int]]:
    """The steps from the node, and the nodes that they visit. If it `opens`, a stop comes first."""
    steps, nodes = list[Step](), [node]

    def add(actions: Sequence[MacroAction]) -> None:
        steps.extend(to_steps(macros, actions))
        nodes.extend(action.end for action in actions)

    if opens:
        add([_follow(macros, 0, node, 0, True)])
    runs = [list(run) for _, run in groupby(moves, lambda move: move.route is None)]
    for run, following in zip(runs, [*runs[1:], []], strict=False):
        if run[0].route:
            stops = bool(following and following[0].to_stop)
            add(simplified(macros, list(_macro_actions(macros, nodes[-1], run, stops))))
            continue
        for move in run:
            region = macros.graph.region_grid.regions[macros.graph.region[nodes[-1]]]
            driven = [step for step in steps if not (step.action or step.wait_for)]
            if move.to_stop and not (driven[-1].errand if driven else at_stop):
                add([_follow(macros, 0, nodes[-1], 0, True)])
            steps.append(
                ActionStep(region.labels, move.action)
                if move.action
                else WaitStep(region.labels, move.wait_for)
            )
    return tuple(steps), nodes


def _follow(macros: MacroActions, table: int, node: int, regions: int, errand: bool) -> MacroAction:
    action = macros.follow(table, node, regions, errand)
    assert action is not None
    return action


def _macro_actions(
    macros: MacroActions, node: int, moves: Sequence[Move], stops: bool
) -> Iterator[MacroAction]:
    """If it `stops`, the last one goes on to the stop pose."""
    for move in moves:
        hops = move.route.hops if move.route else ()
        for number, hop in enumerate(hops, 1):
            errand = number == len(hops) and (move.to_stop or (stops and move is moves[-1]))
            yield (action := _follow(macros, hop.table, node, 1 + hop.across, errand))
            node = action.end


def visits_of(
    product: Product, graph: PolicyGraph, start: Move, moves: Sequence[Move]
) -> Iterator[Visit]:
    situation = start.after
    for move in moves:
        for region in move.route.regions[:-1] if move.route else ():
            outcome = product.enter(situation, product.place_of[region])
            assert outcome is not None
            yield region, (situation := outcome.after)
        yield int(graph.region[move.end]), (situation := move.after)
