"""Comp-LTL's planner over any primitives: ours, Boolean Composition's or the DQN's."""

import functools

from benchmarks.baselines.trajectory import Trajectory, look, roll_out
from complt_ros.logic.formula import Formula
from complt_ros.logic.labels import LabelSet
from complt_ros.margins.choice import NO_MARGINS
from complt_ros.perception.policy_input import PolicyInput
from complt_ros.planning.plan import Plan, PlanOptions, request_for
from complt_ros.planning.planner import Planner
from complt_ros.policies.composition import best_move, task_for
from complt_ros.policies.primitives import Primitives
from complt_ros.sim.gridworld import GridWorld
from complt_ros.standalone.grid_simulation import GridSimulation
from complt_ros.world.geometry import Cell

AS_IN_THE_PAPER = PlanOptions(pins=False, pruning="hops")

Memory = tuple[int, int, LabelSet]
"""The step, how much of its word has been seen, and the last labels."""


class Pipeline:
    """Without `primitives` the backups read the map. Every method may raise NoPlanError."""

    def __init__(self, planner: Planner, primitives: Primitives | None, shield: bool = False):
        self.planner = planner
        self.primitives = primitives
        self._shield = shield
        region_grid = planner.region_grid
        start = region_grid.world.start.point
        self._from_start = functools.cache(
            lambda formula: planner.plan(request_for(formula, start, margins=NO_MARGINS))
        )

    def plan(self, formula: Formula) -> Plan:
        return self._from_start(formula)[0]

    def run(self, formula: Formula, laps: int = 2) -> tuple[Trajectory, int]:
        """The product's mission loop, and how many times it planned again."""
        region_grid = self.planner.region_grid
        replans = []

        def plan_on(world, request):
            if not request.is_replan:
                return self._from_start(formula)
            replans.append(request)
            return self.planner.plan(request)

        start = region_grid.world.start.point
        simulation = GridSimulation(region_grid, lambda _: self.primitives, start, self._shield, 0)
        result = simulation.run(formula, laps, plan_on)
        cells = tuple(region_grid.grid.cell_at(point) for point in result.path)
        # A mission that gives up has stopped, whatever laps it drove before.
        return Trajectory(cells, result.cycle_start if result.satisfied else None), len(replans)

    def run_open_loop(self, formula: Formula) -> Trajectory:
        """The paper's execution: each policy of the first plan in turn, whatever it crosses.

        A step ends in its policy's goal, or sooner if the plan ends it sooner. It takes no pins.
        """
        region_grid = self.planner.region_grid
        plan = self.plan(formula)
        steps = plan.prefix + plan.cycle
        policy_input = PolicyInput(region_grid, self.primitives)
        env = GridWorld(region_grid, images=False)

        def act(memory: Memory, cell: Cell, labels: LabelSet) -> tuple[Memory, int | None]:
            index, seen, before = memory
            if index < len(steps) and labels != before:
                seen += labels == steps[index].word[seen]
                if seen == len(steps[index].word) or labels == steps[index].policy:
                    index = index + 1
                    seen = 0
            if index == len(steps) and plan.cycle:
                index = len(plan.prefix)
            if index == len(steps):
                return (index, seen, labels), None
            look(policy_input, env, cell)
            task = task_for(steps[index].policy, policy_input.primitives.label_sets)
            return (index, seen, labels), best_move(policy_input.primitives.values(cell), task)

        return roll_out(env, act, (0, 0, region_grid.region_at(env.reset()[1]["cell"]).labels))
