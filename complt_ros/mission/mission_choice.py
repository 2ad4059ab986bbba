"""Turns the running jobs and the rules into one mission."""

from collections.abc import Sequence

from complt_ros.jobs.queue import Job
from complt_ros.logic.formula import Formula, joined
from complt_ros.planning.agenda import RULE, Progress
from complt_ros.world.site import Site


def is_reactive(jobs: Sequence[Job], conjuncts: Sequence[Progress], site: Site) -> bool:
    """One job and rules that name only labels are planned at once, from start to end."""
    if len(jobs) > 1 or jobs[0].standby:
        return True
    return any(
        c.formula.labels & site.facts or c.passive or c.is_broken or c.price is not None
        for c in conjuncts
        if not c.is_done
    )


def plain_formula(job: Job, conjuncts: Sequence[Progress]) -> Formula:
    """What is left of the job and of the rules."""
    own = [conjunct for conjunct in conjuncts if conjunct.owner == job.id]
    is_fresh = all(conjunct.state is None for conjunct in own)
    left = [c.remainder for c in conjuncts if not c.is_done and not (is_fresh and c in own)]
    return joined("&", [job.formula] * is_fresh + left)


def reactive_formula(conjuncts: Sequence[Progress], site: Site, has_rules: bool) -> Formula:
    """What the monitor checks. Its last parts always hold, and give other labels their margins.

    Without `has_rules`, the robot may begin by leaving a place that a rule forbids.
    """
    left, others = [], []
    for conjunct in conjuncts:
        if conjunct.price is None and (has_rules or conjunct.owner != RULE):
            left += [] if conjunct.is_done else [conjunct.remainder]
        else:
            others.append(conjunct.formula)
    actions = site.actions_for(site.names_for(conjunct.formula for conjunct in conjuncts))
    others += [Formula("F", (a.when,)) for a in actions if a.when.labels - site.facts]
    return joined("&", [*left, *(Formula("|", (other, Formula("true"))) for other in others)])
