"""The robot's place in a plan, from the regions that it enters and the tasks that it does."""

import math
from dataclasses import replace

import shapely
from shapely.ops import substring

from complt_ros.execution.messages import ExecutionFeedback
from complt_ros.logic.labels import LabelSet
from complt_ros.planning.steps import DriveStep, Route, Step, Visit, visits_in
from complt_ros.world.geometry import Point


class RouteCursor:
    """The steps are counted through all laps. The cycle runs `cycles` times, which may be inf.

    A leg is the drives between two tasks. With `stops_at_goals`, each visit to a goal ends it too.
    """

    def __init__(self, route: Route, cycles: float, stops_at_goals: bool) -> None:
        self.route = route
        self._stops_at_goals = stops_at_goals
        self._end = len(route.prefix) + (cycles * len(route.cycle) if route.cycle else 0)
        self._index = 0
        self._entered = 0
        """The regions of the present step that the robot has entered."""
        self._leg = range(0)
        self._leg_repeats = False
        self.is_on_plan = True

    @property
    def step(self) -> Step | None:
        return None if self.is_finished else self._step_at(self._index)

    @property
    def is_finished(self) -> bool:
        return self._index >= self._end

    @property
    def boundaries(self) -> int:
        """How often the robot has been at the start of the cycle."""
        beyond = self._index - len(self.route.prefix)
        return 1 + beyond // len(self.route.cycle) if self.route.cycle and beyond >= 0 else 0

    def _position(self, index: int) -> int:
        """The index into the prefix and one lap."""
        beyond = index - len(self.route.prefix)
        return index if beyond < 0 else len(self.route.prefix) + beyond % len(self.route.cycle)

    def _step_at(self, index: int) -> Step:
        position = self._position(index)
        beyond = position - len(self.route.prefix)
        return self.route.prefix[position] if beyond < 0 else self.route.cycle[beyond]

    def enter(self, labels: LabelSet) -> bool:
        """Takes a region transition. True if it is a visit to a goal."""
        while self.is_on_plan and isinstance(self.step, DriveStep) and not self.step.word:
            self.advance()
        step = self.step
        self.is_on_plan &= bool(step and step.word and step.word[self._entered] == labels)
        if not (step and self.is_on_plan):
            return False
        self._entered += 1
        if self._entered < len(step.word):
            return False
        self.advance()
        return step.errand

    def advance(self) -> None:
        self._index += 1
        self._entered = 0

    def finish_leg(self) -> bool:
        """The executor has done the leg. True if the robot has finished a stop with it."""
        while self.is_on_plan and self._index < self._leg.stop and self.step and not self.step.word:
            self.advance()
        return self.is_on_plan and bool(self._leg) and self._step_at(self._index - 1).errand

    def _lap_end(self) -> int:
        """The index after the prefix, or after the running lap."""
        end = len(self.route.prefix) + self.boundaries * len(self.route.cycle)
        return int(min(end, self._end))

    def _rest(self, stop: int, robot: Point) -> tuple[Step, ...]:
        steps = [self._step_at(index) for index in range(self._index, stop)]
        if steps and isinstance(steps[0], DriveStep):
            steps[0] = _rest_of(steps[0], self._entered, robot)
        return tuple(steps)

    def rest(self, robot: Point) -> Route:
        """Its prefix is the rest of the plan's prefix, or of the running lap."""
        return Route(self._rest(self._lap_end(), robot), self.route.cycle)

    def rest_of_lap(self) -> tuple[Visit, ...]:
        """The goals that are left, and then the lap's last region."""
        steps = [self._step_at(index) for index in range(self._index, self._lap_end())]
        visits = visits_in(steps)
        if steps and steps[-1].word and not steps[-1].errand:
            visits.append(Visit(steps[-1].word[-1]))
        return tuple(visits)

    def begin_leg(self, robot: Point, most_steps: float = math.inf) -> tuple[Route, int]:
        """The drives that come next, and the laps of their cycle, with 0 for no end."""
        cycle = self.route.cycle
        lap_end = self._lap_end()
        last = int(min(lap_end + len(cycle), self._end, self._index + most_steps))
        stop = self._index
        while stop < last and isinstance(self._step_at(stop), DriveStep):
            stop += 1
            if self._stops_at_goals and self._step_at(stop - 1).errand:
                break
        is_cut = self._stops_at_goals or most_steps < math.inf
        self._leg_repeats = bool(cycle) and not is_cut and stop == lap_end + len(cycle)
        if not self._leg_repeats:
            self._leg = range(self._index, stop)
            return Route(self._rest(stop, robot)), 0
        laps = (self._end - lap_end) / len(cycle)
        self._leg = range(self._index, lap_end)
        return Route(self._rest(lap_end, robot), cycle), 0 if math.isinf(laps) else int(laps)

    def progress(self, feedback: ExecutionFeedback | None) -> tuple[int, float, float]:
        """The running step's number, and the metres and seconds to the end of the plan or lap.

        `feedback` is the executor's for the leg, if it runs.
        """
        steps = self.route.steps
        if not (feedback and feedback.step):
            position = len(steps) if self.is_finished else self._position(self._index)
            metres = steps[position].length_m if position < len(steps) else 0.0
        elif feedback.step <= len(self._leg):
            position = self._position(self._leg[feedback.step - 1])
            metres = feedback.distance_left
        else:
            position = len(self.route.prefix) + feedback.step - len(self._leg) - 1
            metres = feedback.distance_left
        if position >= len(steps):
            return len(steps), 0.0, 0.0
        step, *later = steps[position:]
        share = min(1.0, metres / step.length_m) if step.length_m else 1.0
        seconds = share * step.estimated_s + sum(own.estimated_s for own in later)
        return position + 1, metres + sum(own.length_m for own in later), seconds


def _rest_of(step: DriveStep, entered: int, robot: Point) -> DriveStep:
    """What is left of the step, if the robot has entered so many of its regions."""
    step = replace(step, stages=step.stages[entered:], word=step.word[entered:])
    if len(step.path) < 2 or not step.length_m:
        return step
    line = shapely.LineString(step.path)
    driven = line.project(shapely.Point(robot))
    rest = substring(line, driven, line.length)
    share = rest.length / line.length
    return replace(
        step,
        path=tuple((x, y) for x, y in rest.coords),
        length_m=share * step.length_m,
        estimated_s=share * step.estimated_s,
    )
