"""Reads the risks of a plan from a solved game."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse.csgraph import dijkstra

from complt_ros.planning.plan import Risk
from complt_ros.planning.risk.game import Game, matrix, reached
from complt_ros.planning.risk.table import STATE
from complt_ros.world.geometry import Mask


def later_states(game: Game, planned: Mask) -> Mask:
    """The unsafe states that follow if signals change, and the robot takes the least risk."""
    source, target, signal, *_ = game.edges
    kept = game.inside(game.viable)
    size = len(planned)
    ends = np.flatnonzero(game.safe | (game.viable & game.rests(len(game.tables))))
    is_taken = np.zeros(len(source), bool)
    if len(ends):
        graph = matrix(target[kept], source[kept], size, 1.0 + size * game.exposed[target[kept]])
        onward = dijkstra(graph, indices=ends, min_only=True, return_predecessors=True)[1]
        is_taken = onward[source] == target
    kept = game.inside(game.viable & ~game.safe) & (is_taken | (signal >= 0))
    return reached(source[kept], target[kept], planned)


def fatal_changes(game: Game, states: Mask) -> Iterator[Risk]:
    """The changes of a signal that leave no plan in one of these states."""
    source, target, signal, *_ = game.edges
    is_fatal = states[source] & (signal >= 0) & ~np.append(game.viable, False)[target]
    zone, facts, *own = game.digits(game.keys[source[is_fatal]])
    bit = signal[is_fatal]
    kinds = np.stack([zone, bit, facts >> bit & 1], axis=1)
    for at in np.unique(kinds, axis=0, return_index=True)[1].tolist():
        name = game.facts[bit[at]]
        labels = game.zones[zone[at]]
        after = frozenset(f for i, f in enumerate(game.facts) if facts[at] >> i & 1) ^ {name}
        suspects = []
        for table, state in zip(game.tables, (column[at] for column in own), strict=True):
            later = table.entries[state, table.place(labels), table.index(after), 0] // STATE
            suspects.append(
                (name not in table.facts, later > 0, later == state, str(table.formula))
            )
        yield Risk(name, name in after, labels, min(suspects)[-1])
