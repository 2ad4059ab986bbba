"""Carries out a formula in a gymnasium environment, with learned primitives and no map."""

from collections.abc import Mapping, Sequence
from itertools import compress
from typing import Any

from complt_ros.errors import ErrorCode, InputError
from complt_ros.jobs.job_request import read_job
from complt_ros.logic.formula import Formula, joined
from complt_ros.logic.labels import FREE_SPACE, LabelSet
from complt_ros.mission.star_mission import Goals, StarMission, Status
from complt_ros.planning.star import star_of
from complt_ros.policies.composition import task_for
from complt_ros.policies.greedy_policy import GreedyPolicy
from complt_ros.policies.learned_primitives import GoalTable, LearnedPrimitives
from complt_ros.world.checks.validation import checked_label_sets


class Agent:
    """One mission. `label_sets` name the rows of the observation, if not those of the training.

    `task` is the Boolean composition that the agent follows now.
    """

    def __init__(
        self,
        primitives: LearnedPrimitives,
        formula: str,
        label_sets: Sequence[LabelSet] | None = None,
    ) -> None:
        if not isinstance(primitives, LearnedPrimitives):
            message = f"a {type(primitives).__name__} is not what learn or load_primitives returns"
            raise InputError(ErrorCode.BAD_WEIGHTS, message)
        self._primitives = primitives
        self.label_sets = checked_label_sets(
            primitives.label_sets if label_sets is None else label_sets
        )
        parsed = read_job(star_of(self.label_sets).world, formula).formula
        self._mission = StarMission(self.label_sets, parsed)
        self._place: LabelSet | None = None
        self._table = GoalTable(self.label_sets)
        self._policy = GreedyPolicy()
        self.task = Formula("true")

    @property
    def status(self) -> Status:
        """`satisfied` while staying in the present place satisfies the formula; `act` then stays
        there. A patrol is `running` for ever."""
        return self._mission.status

    @property
    def message(self) -> str:
        """Why there is no plan."""
        return self._mission.message

    @property
    def laps(self) -> int:
        return self._mission.laps

    def act(self, observation: Mapping[str, Any]) -> Any:
        """Brings `status` up to date, and returns the action for the environment."""
        seen = self._primitives.checked(observation, len(self.label_sets))
        place = FREE_SPACE.union(*compress(self.label_sets, seen.inside[0]))
        if place != self._place:
            self._mission.enter(place)
            self._place = place
            self._follow(self._mission.goals)
        elif self._policy.is_stalled and self._table.onward.any():
            # A robot that only wants to touch its goal may keep missing it by a little.
            self._table = GoalTable(self.label_sets, passable=self._mission.passable)
            self._policy = GreedyPolicy()
        values = self._primitives.task_values(seen, self.task, self._table)
        chosen = self._policy.choose(values) if self.status == "running" else values.argmax()
        return self._primitives.actions[chosen].copy()

    def _follow(self, goals: Goals) -> None:
        self.task = joined("|", [task_for(goal, self.label_sets) for goal in goals])
        self._table = GoalTable(self.label_sets, goals, self._mission.passable)
        self._policy = GreedyPolicy()
