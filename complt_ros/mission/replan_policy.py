"""The planner's side of a mission: what to hand out, and whether to finish, replan or give up."""

import uuid
from collections import Counter
from itertools import accumulate

from complt_ros.errors import ErrorCode, MissionError, NoPlanError
from complt_ros.execution.messages import ExecutionGoal, ExecutionResult
from complt_ros.logic.automata import Automaton
from complt_ros.logic.formula import Formula
from complt_ros.logic.labels import LabelSet, describe
from complt_ros.logic.ltl_monitor import States
from complt_ros.mission.monitor import Mission, MissionState, Verdict
from complt_ros.planning.plan import Plan
from complt_ros.world.geometry import Point

_REPLANNED_FOR = (ErrorCode.OFF_PLAN, ErrorCode.MAP_MISMATCH, ErrorCode.BLOCKED)
_TRIES = 4  # replans from one place and one state, on one map
_TRIES_ON_ANY_MAP = 100  # The map may change many times while the robot dwells.


class Supervisor:
    """A round is: plan for the `request`, `brief` the monitor, give the `orders`, and `judge`."""

    def __init__(self, formula: Formula, laps: int) -> None:
        self.id, self.formula, self._laps = uuid.uuid4().hex, formula, laps
        self.plans = 0
        self.obstacles: tuple[Point, ...] = ()
        """What the executor has met and the map lacks. It is forgotten with the mission."""
        self._state = MissionState()
        self._mission: Mission | None = None
        self._owed: tuple[LabelSet, ...] = ()
        self._cause = self._revision = ""
        self._tries: Counter[object] = Counter()

    @property
    def request(self) -> tuple[States | None, tuple[LabelSet, ...]]:
        """The states to plan from, None until the word has begun, and the goals owed to a lap."""
        return self._state.states if self._state.transitions else None, self._owed

    def no_plan(self, error: NoPlanError) -> None:
        """Raise, in mid-mission with both causes, unless another `request` is worth a try."""
        if self._owed:
            self._owed = ()
            return
        if self._mission is None:
            raise error
        blocked = self.obstacles and error.code != ErrorCode.TIMEOUT
        message = f"{self._cause}, and no plan remains: {error}"
        raise MissionError(ErrorCode.BLOCKED if blocked else error.code, message) from error

    def brief(self, plan: Plan, automata: tuple[Automaton, ...]) -> Mission:
        self.plans += 1
        sequence, laps_done = max(0, self._state.transitions - 1), self._state.laps_done
        self._mission = Mission(
            self.id, self.plans, plan, automata, sequence, self._laps, laps_done, bool(self._owed)
        )
        return self._mission

    def orders(self, mission: Mission, start: Point, revision: str) -> ExecutionGoal:
        laps, self._revision = (
            max(0, mission.laps - mission.laps_done - mission.resumes_lap),
            revision,
        )
        prefix, cycle = mission.plan.prefix, mission.plan.cycle if laps or not mission.laps else ()
        return ExecutionGoal(
            self.id, prefix, cycle, laps, mission.sequence, start, revision, self.obstacles
        )

    def check(self, state: MissionState) -> None:
        """Raise if the monitor has ended the mission."""
        if state.mission_id == self.id and state.verdict == Verdict.VIOLATED:
            message = f"being in `{describe(state.labels)}` broke `{self.formula}`"
            raise MissionError(ErrorCode.VIOLATION, message)
        if state.mission_id == self.id and state.verdict == Verdict.GAP:
            message = f"the monitor missed region transition {state.transitions}"
            raise MissionError(ErrorCode.TRANSITION_GAP, message)

    def judge(self, report: ExecutionResult, state: MissionState) -> bool:
        """True for success, False to plan again. `state` has read all that `report` counts."""
        self.check(state)
        if (state.states, state.laps_done) != (self._state.states, self._state.laps_done):
            self._tries.clear()
        self._state, code = state, report.code
        self._cause = report.message or "the steps are done, but the monitor is not satisfied"
        lapped = 0 < self._laps <= state.laps_done
        if code not in (ErrorCode.NONE, *_REPLANNED_FOR):
            raise MissionError(code, self._cause)
        if state.verdict == Verdict.SATISFIED and (code == ErrorCode.NONE or lapped):
            return True
        place = tuple(round(2 * coordinate) for coordinate in report.position)
        self._tries[place, self._revision, code] += 1
        self._tries[place] += 1
        if (
            self._tries[place, self._revision, code] > _TRIES
            or self._tries[place] > _TRIES_ON_ANY_MAP
        ):
            message = f"replanning does not help: {self._cause}"
            raise MissionError(code or ErrorCode.OFF_PLAN, message)
        self.obstacles += report.obstacles
        self._owed = _rest_of_lap(self._mission, state.followed) if self._mission else ()
        return False


def _rest_of_lap(mission: Mission, followed: int) -> tuple[LabelSet, ...]:
    """The goals still ahead in a lap that is under way, which end with the lap's last region."""
    steps = mission.plan.prefix
    beyond = followed - sum(len(step.word) for step in steps)
    if beyond >= 0 and mission.plan.cycle:
        steps = mission.plan.cycle
        followed = beyond % sum(len(step.word) for step in steps)
        if not followed:
            return ()
    elif not mission.resumes_lap:
        return ()
    ends = zip(steps, accumulate(len(step.word) for step in steps), strict=True)
    ahead = [step for step, end in ends if end > followed and step.word]
    return tuple(step.word[-1] for step in ahead if step.errand or step is ahead[-1])
