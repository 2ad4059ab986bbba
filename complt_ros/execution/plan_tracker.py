"""Keeps a mission's place in its plan, from the regions that the robot enters."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from complt_ros.execution.messages import ExecutionFeedback, ExecutionGoal, RegionTransition
from complt_ros.logic.labels import FREE_SPACE, LabelSet, describe
from complt_ros.objects.model import VIEWPOINT
from complt_ros.planning.steps import DriveStep
from complt_ros.world.grid.region_grid import Region

_RECENT = 8


@dataclass(frozen=True)
class Target:
    """What the robot must do next, in `region`.

    With a `step`, it follows that step's policy into one of the regions of `next_stage`. Without
    one, it drives to the region's stop pose and waits for the dwell time. `visit` identifies this
    stay in the region, and does not change when the mission is replanned.
    """

    visit: tuple[str, int]
    region: Region
    step: DriveStep | None = None
    next_stage: frozenset[int] = frozenset()
    stage_after_next: frozenset[int] = frozenset()


class PlanTracker:
    """One object serves all plans of a mission, so the region transitions are numbered through."""

    def __init__(
        self, mission_id: str, region: Region, publish: Callable[[RegionTransition], None]
    ) -> None:
        self.mission_id = mission_id
        self.region = region
        self._publish = publish
        self.transitions = 0
        self.off_plan = ""
        """Why the plan no longer applies, or empty."""
        self._must_stop = False
        self.missed_stop = FREE_SPACE
        """The labels of a goal that the robot has left before its stop was done, if any."""
        self._goal: ExecutionGoal | None = None
        self._index = self._stage = 0
        self._recent: deque[Region] = deque(maxlen=_RECENT)
        """The regions of the last transitions on this map."""
        self._publish_transition(region)

    def follow(self, goal: ExecutionGoal) -> None:
        """A goal may take over from another. The robot may then be ahead of its first region."""
        self._goal = goal
        self._index = self._stage = 0
        self.off_plan = ""
        if self._must_stop and goal.prefix and goal.prefix[0].errand and not goal.prefix[0].word:
            self._must_stop = False  # The plan begins with this stop, which is not done twice.
        if self.missed_stop != self._next_goal():  # The planner has found no way back to it.
            self.missed_stop = FREE_SPACE
        ahead = self.transitions - 1 - goal.sequence
        if ahead == 0 and not self._must_stop:
            self._begin_step()
        elif ahead and not self._catch_up(ahead):
            self.off_plan = "the robot changed region while the plan was made"

    def _catch_up(self, ahead: int) -> bool:
        """Whether the last transitions follow the plan, with no stop left out."""
        if not 0 < ahead < len(self._recent):
            return False
        had_to_stop = self._must_stop
        self._must_stop = False
        self.region, *entered = list(self._recent)[-1 - ahead :]
        self._begin_step()
        for region in entered:
            if region.id not in self.next_stage():
                self.region = entered[-1]
                self._must_stop = had_to_stop
                return False
            self.region = region
            self._stage += 1
            self._end_step_if_due()
        return not self.off_plan

    def drop_plan(self) -> None:
        self._goal = None

    def change_map(self, region: Region) -> None:
        """`region` is where the robot is on the new map. The old plan's region ids are void."""
        self.drop_plan()
        if region.labels - {VIEWPOINT} != self.region.labels - {VIEWPOINT}:
            self._must_stop = False
            self._publish_transition(region)
        self.region = region
        self._recent = deque([region], _RECENT)

    def enter(self, region: Region) -> None:
        expected = region.id in self.next_stage()
        has_stop = bool(region.stop or region.dwell)
        if self._must_stop:
            self.missed_stop = self.region.labels
        # The monitor counts a goal however the robot came into it, so its stop is due too.
        is_goal = has_stop and region.labels == (self.missed_stop or self._next_goal())
        self._must_stop = is_goal and not expected
        if is_goal:
            self.missed_stop = FREE_SPACE
        self._publish_transition(region)
        if expected:
            self._stage += 1
            self._end_step_if_due()
        else:
            self.off_plan = f"the plan did not expect the robot in `{describe(region.labels)}`"

    def finish_stop(self) -> None:
        """The robot has been at the stop pose for the dwell time."""
        self._must_stop = False
        self._begin_step()

    @property
    def target(self) -> Target | None:
        """None if all steps are done, or if the robot is off the plan."""
        visit = (self.mission_id, self.transitions)
        step = self._step_at(self._index)
        if self._goal is None or self.off_plan or (step is None and not self._must_stop):
            return None
        if self._must_stop or step is None:
            return Target(visit, self.region)
        following = self._step_at(self._index + 1)
        later = step.stages[self._stage + 2 :] + (following.stages[1:] if following else ())
        return Target(visit, self.region, step, self.next_stage(), next(iter(later), frozenset()))

    def next_stage(self) -> frozenset[int]:
        """The regions that the robot may enter next."""
        step = self._step_at(self._index)
        if step is None or self._must_stop or self.off_plan:
            return frozenset()
        return step.stages[self._stage + 1]

    def feedback(self, travelled: float = 0.0, waiting_for: str = "") -> ExecutionFeedback:
        """`travelled` is the distance driven in the running step. `distance_left` is its rest."""
        prefix, cycle = (self._goal.prefix, self._goal.cycle) if self._goal else ((), ())
        steps = prefix + cycle
        labels = self.region.labels
        if not steps or (self._must_stop and not self._index):  # a stop of the plan before
            return ExecutionFeedback(labels, labels, 0, len(steps), 0.0, waiting_for)
        done = self._step_at(self._index) is None and not self._must_stop
        index = max(0, self._index - (self._must_stop or done))
        if index >= len(prefix):
            index = len(prefix) + (index - len(prefix)) % len(cycle)
        left = 0.0 if done else max(0.0, steps[index].length_m - travelled)
        policy = steps[index].policy
        return ExecutionFeedback(policy, labels, index + 1, len(steps), left, waiting_for)

    def _publish_transition(self, region: Region) -> None:
        self.region = region
        self._recent.append(region)
        self._publish(RegionTransition(self.mission_id, self.transitions, region.id, region.labels))
        self.transitions += 1

    def _next_goal(self) -> LabelSet | None:
        count = len(self._goal.prefix + self._goal.cycle) if self._goal else 0
        steps = filter(None, map(self._step_at, range(self._index, self._index + count)))
        return next((step.word[-1] for step in steps if step.errand and step.word), None)

    def _lap_of(self, index: int) -> int | None:
        goal = self._goal
        if goal is None or not goal.cycle or index < len(goal.prefix):
            return None
        lap = (index - len(goal.prefix)) // len(goal.cycle)
        return lap if lap < (goal.laps or math.inf) else None

    def _step_at(self, index: int) -> DriveStep | None:
        if self._goal is None:
            return None
        prefix = self._goal.prefix
        cycle = self._goal.cycle
        if index < len(prefix):
            return prefix[index]
        return None if self._lap_of(index) is None else cycle[(index - len(prefix)) % len(cycle)]

    def _begin_step(self) -> None:
        step = self._step_at(self._index)
        if step is not None and self.region.id not in step.stages[0]:
            self.off_plan = f"the next step does not begin in this `{describe(self.region.labels)}`"
        elif step is not None:
            self._end_step_if_due()

    def _end_step_if_due(self) -> None:
        step = self._step_at(self._index)
        if step is not None and self._stage == len(step.word):
            self._index = self._index + 1
            self._stage = 0
            self._must_stop = step.errand and bool(self.region.stop or self.region.dwell)
            if not self._must_stop:
                self._begin_step()
