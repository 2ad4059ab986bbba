"""The first plan of a job, as the dispatcher would make it, without moving the robot."""

from collections.abc import Callable, Generator

from complt_ros.errors import NoPlanError, error_of
from complt_ros.jobs.dispatcher import Dispatcher
from complt_ros.jobs.queue import Job
from complt_ros.jobs.records import EMPTY, Snapshot
from complt_ros.logic.automata import Automaton
from complt_ros.margins.choice import LabelMargins
from complt_ros.mission.events_and_commands import Located, MakePlan, NoPlan, PlanReady, Surveyed
from complt_ros.objects.model import Survey
from complt_ros.planning.plan import Plan, PlanRequest, with_formula
from complt_ros.world.geometry import Point
from complt_ros.world.model import World


def preview(
    world: World, job: Job, start: Point, now: Snapshot = EMPTY, survey: Survey | None = None
) -> Generator[PlanRequest, PlanReady | NoPlan, Plan]:
    """Yields each request, and takes its answer. `now` gives the facts and the rules' progress."""
    rules = tuple(c for c in now.conjuncts if all(c.owner != other.id for other in now.jobs))
    dispatcher = Dispatcher(world, lambda letter: None, snapshot=Snapshot((), rules, now.facts))
    dispatcher.submit(job)
    while not dispatcher.outcomes:
        runner = dispatcher.begin().runner
        if survey:
            dispatcher.handle(Surveyed(survey, start, {}))
        dispatcher.handle(Located(start))
        while isinstance(command := runner.command, MakePlan):
            dispatcher.handle((yield command.request))
        if runner.state.first_plan:
            return with_formula(runner.state.first_plan, job.formula)
    raise error_of(dispatcher.outcomes[0].code, dispatcher.outcomes[0].message)


def first_plan(
    world: World,
    job: Job,
    start: Point,
    plan_for: Callable[[PlanRequest], tuple[Plan, tuple[Automaton, ...], LabelMargins]],
    now: Snapshot = EMPTY,
) -> Plan:
    """`preview`, for a planner that may block."""
    requests = preview(world, job, start, now)
    request = next(requests)
    while True:
        answer: PlanReady | NoPlan
        try:
            answer = PlanReady(world.revision, *plan_for(request))
        except NoPlanError as error:
            answer = NoPlan(error.code, error.message)
        try:
            request = requests.send(answer)
        except StopIteration as end:
            plan: Plan = end.value
            return plan
