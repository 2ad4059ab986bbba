"""Decides whether the robot keeps the plan that it is driving, after the facts have changed."""

from collections.abc import Sequence

from complt_ros.abstraction.policy_graph import PolicyGraph
from complt_ros.logic.polarity import occurrences
from complt_ros.planning.plan import RunningPlan
from complt_ros.planning.product.tasks import letters_of
from complt_ros.planning.route_search import Situation
from complt_ros.planning.steps import DriveStep, Route, Step
from complt_ros.world.site import Site

_CLEARLY_SHORTER = 0.99
_HUGE = 1e6  # metres, in place of an infinite crossing cost


def may_be_beaten(running: RunningPlan, situation: Situation, site: Site) -> bool:
    """Whether a change has helped a conjunct. A keep-out that the robot avoids anyway is none."""
    formulas = [
        conjunct.formula
        for conjunct in situation.agenda.conjuncts
        if conjunct.price is not None
        or conjunct.formula.labels & site.flags
        or not (situation.risks.stays_safe and conjunct.progression.subformulas.is_invariant)
    ]
    names = site.names_for(conjunct.formula for conjunct in situation.agenda.conjuncts)
    formulas += [action.when for action in site.actions_for(names)]
    wanted = {(o.label, o.positive) for formula in formulas for o in occurrences(formula)}
    return not wanted.isdisjoint(running.changes)


def is_same(one: Route, other: Route) -> bool:
    """Whether they enter the same regions, and do the same in them."""

    def course(steps: Sequence[Step]) -> object:
        drives = [step for step in steps if isinstance(step, DriveStep) and step.word]
        ends = [step.stages[-1] for step in drives if step.errand or step is drives[-1]]
        return list(letters_of(steps)), ends

    return course(one.prefix) == course(other.prefix) and course(one.cycle) == course(other.cycle)


def is_better(new: Route, old: Route, graph: PolicyGraph, crossing_cost: float) -> bool:
    if bool(new.cycle) != bool(old.cycle):
        return not new.cycle

    def cost(steps: Sequence[Step], share: float) -> float:
        drives = (step for step in steps if isinstance(step, DriveStep))
        entered = sum(graph.penalised[min(stage)] for step in drives for stage in step.stages[1:])
        return share * sum(s.length_m for s in steps) + min(crossing_cost, _HUGE) * int(entered)

    return cost(new.steps, 1.0) < cost(old.steps, _CLEARLY_SHORTER)
