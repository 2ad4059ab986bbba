"""A site in the `WorldFile` message, and the messages that show jobs."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from complt_msgs import msg
from complt_ros.english.vocabulary import Vocabulary
from complt_ros.logic.formula import Formula
from complt_ros.ros.conversions.world import label_sets_from_ros, label_sets_to_ros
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
    sets = tuple(fields["sets"])
    clears = tuple(fields["clears"])
    return replace(
        Action(**fields), when=Formula.from_json(fields["when"]), sets=sets, clears=clears
    )


def conjuncts_to_ros(conjuncts: Iterable[Mapping[str, str]]) -> list[msg.Conjunct]:
    return [msg.Conjunct(**conjunct) for conjunct in conjuncts]


def jobs_to_ros(status: dict[str, Any]) -> msg.Jobs:
    jobs = [msg.Job(**j | {"conjuncts": conjuncts_to_ros(j["conjuncts"])}) for j in status["jobs"]]
    return msg.Jobs(**status | {"jobs": jobs, "rules": conjuncts_to_ros(status["rules"])})


def vocabulary_to_ros(names: Vocabulary) -> msg.Names:
    places = label_sets_to_ros(names.label_sets)
    return msg.Names(places=places, facts=sorted(names.facts), actions=sorted(names.actions))


def vocabulary_from_ros(names: msg.Names) -> Vocabulary:
    places = label_sets_from_ros(names.places)
    return Vocabulary(places, frozenset(names.facts), frozenset(names.actions))


def as_plain_data(message: Any) -> Any:
    """A message of texts, numbers and lists, for JSON."""
    if hasattr(message, "get_fields_and_field_types"):
        return {n: as_plain_data(getattr(message, n)) for n in message.get_fields_and_field_types()}
    return list(map(as_plain_data, message)) if isinstance(message, list) else message
