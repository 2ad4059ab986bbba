"""The goals of `execute_ltl` and `execute_job`: their requests, feedback and results."""

from dataclasses import dataclass, replace
from typing import Any

from complt_msgs.action import ExecuteJob
from complt_ros.errors import ErrorCode, InputError
from complt_ros.execution.messages import ExecutionFeedback
from complt_ros.jobs.job_request import read_job
from complt_ros.jobs.queue import MODES, Job, Mode
from complt_ros.jobs.records import Outcome, summary
from complt_ros.jobs.status import conjunct_states
from complt_ros.logic.labels import without_implied
from complt_ros.ros.common.action_server import Goal
from complt_ros.ros.conversions.mission import execution_feedback_to_ros
from complt_ros.ros.conversions.site import conjuncts_to_ros
from complt_ros.world.model import World


@dataclass(frozen=True)
class JobGoal:
    goal: Goal
    action: Any

    def read(self, world: World) -> tuple[Job, Mode]:
        request = self.goal.request
        if self.action is not ExecuteJob:
            return replace(read_job(world, request.formula), laps=request.laps), "replace"
        if request.mode >= len(MODES):
            raise InputError(ErrorCode.BAD_OPTION, f"{request.mode} is not a mode of ExecuteJob")
        if len(request.preferences) != len(request.prices):
            raise InputError(ErrorCode.BAD_OPTION, "each preference needs one price")
        job = read_job(
            world, request.formula, zip(request.preferences, request.prices, strict=True)
        )
        job = replace(job, laps=request.laps, standby=request.standby, priority=request.priority)
        return job, MODES[request.mode]

    def show(self, job: Job, progress: ExecutionFeedback, is_stored: bool) -> None:
        """A client learns the id only when the job would outlast a crash."""
        policy, region = map(without_implied, (progress.policy, progress.region))
        progress = replace(progress, policy=policy, region=region)
        feedback = execution_feedback_to_ros(progress, self.action.Feedback)
        feedback.laps_done = job.laps_done
        if self.action is ExecuteJob and is_stored:
            feedback.job = job.id
        self.goal.feedback(feedback)

    def finish(self, outcome: Outcome) -> None:
        job = outcome.job
        runner = outcome.mission
        plan = runner.first_plan if runner else None
        notes = [plan.message if plan else "", summary(outcome.conjuncts) if outcome.code else ""]
        result = self.action.Result(
            error_code=int(outcome.code),
            error_msg=outcome.message,
            formula=str(job.formula),
            message=outcome.remark("; ".join(filter(None, notes))),
            observation=runner.result.observation if runner and runner.result else "",
            driver=runner.result.driver if runner and runner.result else "",
            laps_done=job.laps_done,
            replans=runner.mission.plan_number - 1 if runner and runner.mission else 0,
            estimated_s=float(plan.estimated_s) if plan else 0.0,
        )
        if self.action is ExecuteJob:
            result.job = job.id
            result.conjuncts = conjuncts_to_ros(conjunct_states(outcome.conjuncts))
        self.goal.finish(result)
