"""Runs a plan's composed policies cell by cell, and reports the regions entered."""

import math
from collections.abc import Callable

import numpy as np

from complt_ros.errors import ErrorCode, MissionError
from complt_ros.execution.messages import (
    ExecutionFeedback,
    ExecutionGoal,
    ExecutionResult,
    RegionTransition,
)
from complt_ros.logic.labels import describe
from complt_ros.perception.policy_input import PolicyInput
from complt_ros.planning.plan import Step
from complt_ros.policies.composition import best_moves, task_for
from complt_ros.policies.primitives import Pin
from complt_ros.world.costs import MOVES
from complt_ros.world.geometry import Cell, Point
from complt_ros.world.region_grid import Region


class Executor:
    """One mission's place in its steps. It outlives replans, so that the word has no break."""

    def __init__(
        self,
        mission_id: str,
        policy_input: PolicyInput,
        region: Region,
        announce: Callable[[RegionTransition], None],
        shield: bool = True,
    ) -> None:
        self.mission_id, self.shield, self._announce = mission_id, shield, announce
        self.policy_input, self.region_grid = policy_input, policy_input.region_grid
        self.transitions = 0
        self.on_errand = False
        """The robot is in a goal, and still owes it the stop pose and the dwell time."""
        self.refusal = ""
        """Why the last route was empty or cut short."""
        self._orders: ExecutionGoal | None = None
        self.off_plan = ""
        self._index = self._stage = 0
        self._pins: dict[object, Pin] = {}
        self._tell(region)

    def _tell(self, region: Region) -> None:
        self.region = region
        self._announce(
            RegionTransition(self.mission_id, self.transitions, region.id, region.labels)
        )
        self.transitions += 1

    def change_board(self, policy_input: PolicyInput, region: Region) -> None:
        """Go on with a new map, on which the robot is in `region`. It needs new orders."""
        self.policy_input, self.region_grid, self._orders, self._pins = (
            policy_input,
            policy_input.region_grid,
            None,
            {},
        )
        if region.labels != self.region.labels:
            self.on_errand = False
            self._tell(region)
        self.region = region

    def follow(self, orders: ExecutionGoal) -> None:
        self._orders, self._index, self._stage, self.off_plan = orders, 0, 0, ""
        if orders.sequence != self.transitions - 1:
            self.off_plan = "the robot changed region while the plan was made"
        elif not self.on_errand:
            self._begin_step()

    def _lap_of(self, index: int) -> int | None:
        orders = self._orders
        if orders is None or not orders.cycle or index < len(orders.prefix):
            return None
        lap = (index - len(orders.prefix)) // len(orders.cycle)
        return lap if lap < (orders.laps or math.inf) else None

    def _step_at(self, index: int) -> Step | None:
        if self._orders is None:
            return None
        prefix, cycle = self._orders.prefix, self._orders.cycle
        if index < len(prefix):
            return prefix[index]
        return None if self._lap_of(index) is None else cycle[(index - len(prefix)) % len(cycle)]

    @property
    def lap(self) -> int | None:
        """The running lap of these orders, from 0; None outside the cycle."""
        return self._lap_of(self._index)

    @property
    def step(self) -> Step | None:
        """The running step; None once all are done."""
        return self._step_at(self._index)

    @property
    def done(self) -> bool:
        return self.step is None and not self.on_errand

    def check(self) -> None:
        """Raise if the plan no longer applies."""
        if self.off_plan:
            raise MissionError(ErrorCode.OFF_PLAN, self.off_plan)

    @property
    def next_stage(self) -> frozenset[int]:
        """The regions that the robot may enter next."""
        step = self.step
        if step is None or self.on_errand or self.off_plan:
            return frozenset()
        return step.stages[self._stage + 1]

    @property
    def stage_after_next(self) -> frozenset[int]:
        step, following = self.step, self._step_at(self._index + 1)
        later = step.stages[self._stage + 2 :] if step else ()
        return next(iter(later + (following.stages[1:] if following else ())), frozenset())

    def enter(self, region: Region) -> None:
        """The pose and the map put the robot in a new region."""
        expected = region.id in self.next_stage
        self.on_errand = False
        self._tell(region)
        if expected:
            self._stage += 1
            self._end_step_if_due()
        else:
            self.off_plan = f"the plan did not expect the robot in `{describe(region.labels)}`"

    def finish_errand(self) -> None:
        self.on_errand = False
        self._begin_step()

    def _begin_step(self) -> None:
        step = self.step
        if step is not None and self.region.id not in step.stages[0]:
            self.off_plan = f"the next step does not begin in this `{describe(self.region.labels)}`"
        elif step is not None:
            self._end_step_if_due()

    def _end_step_if_due(self) -> None:
        step = self.step
        if step is not None and self._stage == len(step.word):
            self._index, self._stage = self._index + 1, 0
            self.on_errand = step.errand and bool(self.region.stop or self.region.dwell)
            if not self.on_errand:
                self._begin_step()

    def stop_cell(self) -> Cell | None:
        stop = self.region.stop
        return self.region_grid.nearest_cell(stop, self.region.id) if stop else None

    def route(self, cell: Cell, horizon: int, towards: Cell | None = None) -> list[Cell]:
        """The cells that the policy takes from `cell`, up to the first of another region.

        The shield cuts the route before a cell that the map shows to be a wall, or in a region
        that is not the step's next. Primitives that cannot look ahead give one cell. Of equally
        good moves it takes the first, as the planner does, or the straightest `towards` a cell.
        """
        choose, goal = self._policy()
        route: list[Cell] = []
        visited, self.refusal = {cell}, ""
        for _ in range(horizon if self.policy_input.pinnable else 1):
            if cell == goal:
                break
            best = [(cell[0] + MOVES[move][0], cell[1] + MOVES[move][1]) for move in choose(cell)]
            cell = min(best, key=lambda c: math.dist(c, towards) if towards else 0, default=cell)
            if cell in visited or not self.region_grid.grid.holds(cell):
                self.refusal = "the policy sees no way to its goal"
                break
            region = int(self.region_grid.region_of[cell])
            if self.shield and region != self.region.id and region not in self.next_stage:
                place = (
                    "a wall" if region < 0 else describe(self.region_grid.regions[region].labels)
                )
                self.refusal = f"the shield refused the policy's move into {place}"
                break
            route.append(cell)
            visited.add(cell)
            if region != self.region.id:
                break
        return route

    def _policy(self) -> tuple[Callable[[Cell], list[int]], Cell | None]:
        """The greedy policy of the composed task, and the cell at which it ends, if it has one."""
        step, primitives, pinnable = (
            self.step,
            self.policy_input.primitives,
            self.policy_input.pinnable,
        )
        labels, pin, goal = self.region.labels, None, None
        if self.on_errand:
            goal = self.stop_cell()
            pin = self._pin(frozenset([self.region.id]), frozenset(), goal)
        elif step is not None:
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
        key = (allowed, regions, cell)
        if key not in self._pins:  # values are cached by the pin's identity
            goal = self.region_grid.mask(regions)
            if cell is not None:
                goal[cell] = True
            self._pins = {
                key: Pin(goal, ~self.region_grid.mask(allowed) & self.region_grid.is_open)
            }
        return self._pins[key]

    def progress(self, travelled: float = 0.0, waiting_for: str = "") -> ExecutionFeedback:
        """`travelled` is the distance driven in the running step."""
        prefix, cycle = (self._orders.prefix, self._orders.cycle) if self._orders else ((), ())
        steps, index = prefix + cycle, max(0, self._index - (self.on_errand or self.done))
        if not steps:
            return ExecutionFeedback(self.region.labels, self.region.labels, 0, 0, 0.0, waiting_for)
        if index >= len(prefix):
            index = len(prefix) + (index - len(prefix)) % len(cycle)
        step = steps[index]
        left = 0.0 if self.done else max(0.0, step.length_m - travelled)
        left += sum(later.length_m for later in steps[index + 1 :])
        return ExecutionFeedback(
            step.policy, self.region.labels, index + 1, len(steps), left, waiting_for
        )

    def report(
        self, code: ErrorCode, message: str, point: Point, obstacles: tuple[Point, ...] = ()
    ) -> ExecutionResult:
        """End the orders. The position reported lies in the region that the monitor last read."""
        self._orders = None
        cell = self.region_grid.nearest_cell(point, self.region.id) if self.region.id >= 0 else None
        x, y = point if cell is None else np.ravel(self.region_grid.waypoints([cell])).tolist()
        return ExecutionResult(
            code, message, self.transitions, (x, y), obstacles, self.policy_input.name
        )
