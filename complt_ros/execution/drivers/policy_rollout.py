"""Composes a step's policy from the primitives, and rolls it out over the cells."""

import math
from collections.abc import Callable

from complt_ros.errors import ErrorCode, MissionError
from complt_ros.execution.plan_tracker import Target
from complt_ros.logic.labels import describe
from complt_ros.perception.policy_input import PolicyInput
from complt_ros.policies.composition import best_moves, task_for
from complt_ros.policies.primitives import Pin
from complt_ros.world.costs import MOVES
from complt_ros.world.geometry import Cell


class PolicyRollout:
    def __init__(self, policy_input: PolicyInput, shield: bool) -> None:
        self.policy_input = policy_input
        self._shield = shield
        self._region_grid = policy_input.region_grid
        self.stop_reason = ""
        """Why the last route ended early, or empty."""
        self._pins: dict[object, Pin] = {}

    def route(
        self, target: Target, cell: Cell, horizon: int, towards: Cell | None = None
    ) -> list[Cell]:
        """The cells that the policy visits after `cell`, up to the first one in another region.

        The shield ends the route before a cell that is a wall on the map, or that is in a region
        which the plan does not enter next. Primitives that have values only at the robot's cell
        give one cell. Of equally good moves it takes the first, as the planner does, or the one
        that comes nearest to `towards`.
        """
        region_grid = self._region_grid
        choose, goal = self._policy(target)
        route: list[Cell] = []
        visited = {cell}
        self.stop_reason = ""
        for _ in range(horizon if self.policy_input.pinnable else 1):
            if cell == goal:
                break
            best = [(cell[0] + MOVES[move][0], cell[1] + MOVES[move][1]) for move in choose(cell)]
            cell = min(best, key=lambda c: math.dist(c, towards) if towards else 0, default=cell)
            if cell in visited or not region_grid.grid.holds(cell):
                self.stop_reason = "the policy sees no way to its goal"
                break
            region = int(region_grid.region_of[cell])
            if self._shield and region != target.region.id and region not in target.next_stage:
                place = "a wall" if region < 0 else describe(region_grid.regions[region].labels)
                self.stop_reason = f"the shield refused the policy's move into {place}"
                break
            route.append(cell)
            visited.add(cell)
            if region != target.region.id:
                break
        return route

    def _policy(self, target: Target) -> tuple[Callable[[Cell], list[int]], Cell | None]:
        """The greedy policy of the composed task, and the cell at which it ends, if it has one."""
        primitives = self.policy_input.primitives
        pinnable = self.policy_input.pinnable
        step = target.step
        goal = None
        if step is None:
            labels = target.region.labels
            goal = self._region_grid.stop_cell(target.region)
            pin: Pin | None = self._pin(frozenset([target.region.id]), frozenset(), goal)
        else:
            labels = step.policy
            pin = self._pin(step.allowed, step.stages[-1], None) if step.pinned else None
        task = task_for(labels, primitives.label_sets)
        if pinnable:
            return lambda cell: best_moves(pinnable.values_for(cell, labels, pin), task), goal
        if pin is not None:
            message = "these policies cannot be pinned, which this step or stop pose needs"
            raise MissionError(ErrorCode.NEEDS_PINS, message)
        return lambda cell: best_moves(primitives.values(cell), task), goal

    def _pin(self, allowed: frozenset[int], regions: frozenset[int], cell: Cell | None) -> Pin:
        region_grid = self._region_grid
        key = (allowed, regions, cell)
        if key not in self._pins:  # The primitives cache their values by the pin's identity.
            goal = region_grid.mask(regions)
            if cell is not None:
                goal[cell] = True
            self._pins = {key: Pin(goal, ~region_grid.mask(allowed) & region_grid.is_open)}
        return self._pins[key]
