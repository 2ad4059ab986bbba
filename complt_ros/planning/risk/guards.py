"""Automata that keep the search away from what the risk check has found unsafe."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from complt_ros.logic.automata import Automaton, Edge, explored
from complt_ros.logic.labels import FREE_SPACE, LabelSet
from complt_ros.planning.product.tasks import TASK, Task
from complt_ros.planning.risk.game import ROBOT, Game
from complt_ros.planning.risk.table import TooLargeError

_MOST_STATES = 2_000
_ANY_TASK = frozenset([TASK])


def staying_in(places: Iterable[LabelSet], names: LabelSet) -> Automaton:
    """Accepts the words that stay in these places. It reads only the `names`."""
    letters = sorted({place & names for place in places}, key=sorted)
    return Automaton(0, tuple(Edge(0, 0, letter, names - letter, 0) for letter in letters), 0)


def staying_safe(game: Game, start: int, tasks: Sequence[Task]) -> Automaton:
    """Accepts the words that stay in the game's safe states, from the state `start` on.

    A word does not tell two zones with the same labels apart. So a state of the automaton is a set
    of the game's states, and all of them must be safe. Raises TooLargeError.
    """
    order = np.argsort(game.edges.source, kind="stable")
    firsts = game.edges.source[order].searchsorted(np.arange(len(game.keys) + 1))
    zone, facts, *_ = game.digits(game.keys)
    is_possible = np.append(game.viable & ~game.in_exposed_place, False)
    read = [t for t in tasks if t.marker in game.names or (t.on | t.off) & game.names]
    markers = frozenset(task.marker for task in read)
    waits = {(min(t.on | t.off), bool(t.on)): t.marker for t in read if not t.action}
    seen = 0

    def key_of(edge: int, target: int) -> LabelSet | str:
        """The labels that a move enters, or the marker of a task."""
        if (bit := int(game.edges.signal[edge])) != ROBOT:
            return waits.get((game.facts[bit], bool(facts[target] >> bit & 1)), "")
        action = int(game.edges.action[edge])
        return game.actions[action - 1].name if action > 0 else game.zones[zone[target]]

    def edges_of(
        states: frozenset[int],
    ) -> Iterator[tuple[frozenset[int], LabelSet, LabelSet, int]]:
        nonlocal seen
        if (seen := seen + 1) > _MOST_STATES:
            raise TooLargeError
        targets: dict[LabelSet | str, set[int]] = defaultdict(set)
        for state in sorted(states):
            targets[game.zones[zone[state]]].add(state)
            for edge in order[firsts[state] : firsts[state + 1]].tolist():
                if is_possible[target := int(game.edges.target[edge])]:
                    targets[key_of(edge, target)].add(target)
        yield states, _ANY_TASK, markers, 0
        for key, reached in targets.items():
            if not game.safe[list(reached)].all():
                continue
            if not isinstance(key, str):
                yield frozenset(reached), key, (game.place_names - key) | _ANY_TASK, 0
            elif key in markers:
                yield frozenset(reached), frozenset([key]), FREE_SPACE, 0

    return explored(frozenset([start]), edges_of)
