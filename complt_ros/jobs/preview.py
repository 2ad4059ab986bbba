"""The request for a job's first plan, as the dispatcher would make it, without starting the job."""

from dataclasses import replace

from complt_ros.jobs.queue import Job
from complt_ros.jobs.records import EMPTY, Snapshot
from complt_ros.planning.agenda import Agenda, rules_of
from complt_ros.planning.plan import PlanRequest
from complt_ros.world.geometry import Pose
from complt_ros.world.site import Site


def preview_request(site: Site, job: Job, start: Pose, now: Snapshot = EMPTY) -> PlanRequest:
    """`now` gives the facts and the progress of the rules."""
    rules = rules_of(site, now.conjuncts)
    own = replace(job, id=now.last_id + 1).conjuncts
    return PlanRequest(
        Agenda((*own, *rules), now.facts, standby=job.standby), start.point, start.yaw
    )
