"""What `complt status` and the console show, as plain data with the fields of `Jobs`."""

from collections.abc import Iterable
from typing import Any

from complt_ros.jobs.dispatcher import Dispatcher
from complt_ros.logic.labels import LabelSet
from complt_ros.planning.agenda import RULE, Progress

_OF_A_JOB = ("id", "state", "standby", "priority", "laps_done")


def conjunct_states(conjuncts: Iterable[Progress]) -> list[dict[str, str]]:
    return [{"formula": str(c.formula), "status": c.status} for c in conjuncts]


def status_of(dispatcher: Dispatcher, unknown: LabelSet, warnings: Iterable[str]) -> dict[str, Any]:
    """All but `waiting_for` and `question`, which the caller knows."""
    tracker = dispatcher.tracker
    mission = dispatcher.mission
    plan = mission.plan if mission else None
    risks = plan.risks if plan else ()
    return {
        "jobs": [
            {name: getattr(job, name) for name in _OF_A_JOB}
            | {"paused": dispatcher.is_paused}
            | {"formula": str(job.formula), "conjuncts": conjunct_states(tracker.of(job.id))}
            for job in dispatcher.queue.in_order
        ],
        "paused": dispatcher.is_paused,
        "rules": conjunct_states(tracker.of(RULE)),
        "on": sorted(tracker.facts - unknown),
        "off": sorted((tracker.site.signal_names | tracker.site.flags) - tracker.facts - unknown),
        "unknown": sorted(unknown),
        "action": dispatcher.action,
        "risks": ["they are not known"] if risks is None else list(map(str, risks)),
        "warnings": list(filter(None, [dispatcher.note, *warnings])),
    }
