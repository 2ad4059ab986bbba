"""All that the robot can do from a node: the macro-actions, and the tasks of its region."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from complt_ros.planning.exact.actions_to_steps import simplified, to_steps
from complt_ros.planning.exact.entrance_graph import EntranceGraph
from complt_ros.planning.exact.macro_actions import MacroAction
from complt_ros.planning.product.alphabet import Alphabet
from complt_ros.planning.steps import DriveStep, Step
from complt_ros.world.costs import TIE, VIOLATION
from complt_ros.world.geometry import Floats, Ints

Actions = tuple[MacroAction, ...]
KnownLegs = dict[Actions, tuple[DriveStep, ...]]
"""The steps of the legs that earlier plans on one entrance graph have had."""

_KEPT_LEGS = 2_000

WAIT = 256 * VIOLATION
"""The cost of a wait. An action costs almost nothing, as the formula decides how many there are."""


def is_task(action: MacroAction) -> bool:
    """A task is a macro-action that enters no region. Its table is minus its letter."""
    return action.table < 0


class Moves:
    """The entrance graph, with a letter on each edge, and with more edges for the tasks.

    An action is always a visit to a goal, so the robot first drives to the region's stop pose.
    """

    def __init__(self, entrances: EntranceGraph, alphabet: Alphabet, known_legs: KnownLegs) -> None:
        self._known_legs = known_legs
        self.entrances = entrances
        self.alphabet = alphabet
        self.macros = entrances.macros
        self.graph = entrances.macros.graph
        self.region = entrances.region
        self.price = {
            letter: TIE if task.action else WAIT for letter, task in alphabet.task_of.items()
        }
        at, letter = alphabet.tasks_at(entrances.region)
        price = np.array([self.price[own] for own in letter.tolist()])
        stop = entrances.stop_entrance[entrances.region[at]]
        at_stop = np.where(stop < 0, at, stop)
        with_stop = price + (stop >= 0) * entrances.to_stop[at]
        is_wait = price == WAIT
        order = np.argsort(np.append(entrances.source, at), kind="stable")
        self.source: Ints = np.append(entrances.source, at)[order]
        self.target: Ints = np.append(entrances.target, np.where(is_wait, at, at_stop))[order]
        self.cost: Floats = np.append(entrances.cost, np.where(is_wait, price, with_stop))[order]
        self.errand_target: Ints = np.append(entrances.errand_target, at_stop)[order]
        self.errand_cost: Floats = np.append(entrances.errand_cost, with_stop)[order]
        self.letter: Ints = np.append(alphabet.of(entrances.entered), letter)[order]
        """-1 for an edge that reads none."""
        self.starts: Ints = np.searchsorted(self.source, np.arange(len(self.region) + 1))

    def task(self, letter: int, node: int, errand: bool) -> MacroAction:
        errand = errand or self.price[letter] != WAIT
        staying = self._follow(0, node, 0, errand)
        return replace(staying, table=-letter, cost=staying.cost + self.price[letter])

    def again(self, action: MacroAction, node: int) -> MacroAction | None:
        """The same macro-action from another node, if it gives the same word there."""
        if is_task(action):
            here = self.alphabet.of_region[self.graph.region[node]]
            is_possible = -action.table in self.alphabet.tasks_in[here]
            return self.task(-action.table, node, action.errand) if is_possible else None
        again = self.macros.follow(action.table, node, len(action.entered), action.errand)
        return again if again and self.word(again) == self.word(action) else None

    def word(self, action: MacroAction) -> list[int]:
        if is_task(action):
            return [-action.table]
        return [self.alphabet.of_region[region] for region in self.macros.regions(action)[1:]]

    def simplified(self, actions: Sequence[MacroAction]) -> Actions:
        runs = ((are_tasks, tuple(run)) for are_tasks, run in groupby(actions, is_task))
        return sum((run if tasks else simplified(self.macros, run) for tasks, run in runs), ())

    def steps(self, actions: Actions, following: Actions, at_stop: bool) -> tuple[Step, ...]:
        """`following` come after the `actions`. The robot may begin `at_stop`."""
        parts = list(_legs_and_tasks(self._with_stops(actions, following, at_stop)))
        known = self._known_legs
        if len(known) > _KEPT_LEGS:
            known.clear()
        new = list(dict.fromkeys(p for p in parts if not is_task(p[0]) and p not in known))
        known.update(zip(new, to_steps(self.macros, new), strict=True))
        return tuple(
            step
            for part in parts
            for step in ([self._task_step(part[0])] if is_task(part[0]) else known[part])
        )

    def _with_stops(
        self, actions: Actions, following: Actions, at_stop: bool
    ) -> Iterator[MacroAction]:
        """The way to the stop pose becomes a part of the drive before the tasks."""
        every = actions + following
        if actions and _begins_at_stop(every) and not at_stop:
            region = self.graph.region_grid.regions[self.graph.region[actions[0].start]]
            if region.stop or region.dwell:
                yield self._follow(0, actions[0].start, 0, True)
        for i, action in enumerate(actions):
            if not is_task(action) and not action.errand and _begins_at_stop(every[i + 1 :]):
                action = self._follow(action.table, action.start, len(action.entered), True)
            yield action

    def _follow(self, table: int, node: int, regions: int, errand: bool) -> MacroAction:
        action = self.macros.follow(table, node, regions, errand)
        assert action is not None
        return action

    def _task_step(self, action: MacroAction) -> Step:
        region = self.graph.region_grid.regions[self.graph.region[action.start]]
        return self.alphabet.task_of[-action.table].step_in(region.labels)

    def stop_first(self, node: int) -> tuple[Step, ...]:
        """The step to the stop pose of the node's region."""
        return to_steps(self.macros, [[self._follow(0, node, 0, True)]])[0]


def _legs_and_tasks(actions: Iterable[MacroAction]) -> Iterator[Actions]:
    """Each task alone, and the drives up to each task or visit to a goal."""
    leg: Actions = ()
    for action in actions:
        if is_task(action):
            yield from filter(None, [leg, (action,)])
            leg = ()
        elif action.errand:
            yield (*leg, action)
            leg = ()
        else:
            leg += (action,)
    if leg:
        yield leg


def _begins_at_stop(actions: Actions) -> bool:
    """Whether a task that needs the stop pose comes before any drive."""
    for action in actions:
        if not is_task(action) or action.errand:
            return is_task(action)
    return False
