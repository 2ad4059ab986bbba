"""A site in the `WorldFile` message, and the messages that show jobs."""

import json
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from complt_msgs import msg
from complt_ros.logic.formula import Formula
from complt_ros.mission.jobs import Job
from complt_ros.planning.agenda import Progress
from complt_ros.world.error_messages import bad_world
from complt_ros.world.site import Action, Signal, Site


def site_to_json(site: Site) -> str:
    parts = [site.signals, site.actions, site.rules]
    return json.dumps(parts, default=lambda x: x.to_json() if isinstance(x, Formula) else vars(x))


def site_from_json(text: str) -> Site:
    try:
        signals, actions, rules = json.loads(text or "[[], [], []]")
        return Site(
            tuple(Signal(**fields) for fields in signals),
            tuple(map(_action, actions)),
            tuple(map(Formula.from_json, rules)),
        )
    except (ValueError, TypeError, LookupError, RecursionError) as error:
        raise bad_world("world_file", "`site` cannot be read") from error


def _action(fields: Any) -> Action:
    sets, clears = tuple(fields["sets"]), tuple(fields["clears"])
    return replace(
        Action(**fields), when=Formula.from_json(fields["when"]), sets=sets, clears=clears
    )


def conjuncts_to_ros(conjuncts: Iterable[Progress]) -> list[msg.Conjunct]:
    return [msg.Conjunct(formula=str(c.formula), status=c.status) for c in conjuncts]


def job_to_ros(job: Job, conjuncts: Iterable[Progress]) -> msg.Job:
    plain = ("id", "state", "paused", "standby", "priority", "laps_done")
    fields = {name: getattr(job, name) for name in plain}
    return msg.Job(formula=str(job.formula), conjuncts=conjuncts_to_ros(conjuncts), **fields)


def as_plain_data(message: Any) -> Any:
    """A message of texts, numbers and lists, for JSON."""
    if hasattr(message, "get_fields_and_field_types"):
        return {n: as_plain_data(getattr(message, n)) for n in message.get_fields_and_field_types()}
    return list(map(as_plain_data, message)) if isinstance(message, list) else message
