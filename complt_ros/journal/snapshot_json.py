"""A `Snapshot` as JSON. Its form is a part of the journal's format."""

import json
from dataclasses import replace
from typing import Any

from complt_ros.jobs.queue import Job
from complt_ros.jobs.records import Snapshot
from complt_ros.logic.formula import Formula
from complt_ros.logic.progression import State
from complt_ros.planning.agenda import Progress


def snapshot_to_json(snapshot: Snapshot) -> str:
    return json.dumps(snapshot, default=_plain)


def _plain(value: object) -> object:
    if isinstance(value, Formula):
        return value.to_json()
    return list(value) if isinstance(value, frozenset) else vars(value)


def snapshot_from_json(text: str) -> Snapshot:
    fields = json.loads(text)
    return replace(
        Snapshot(**fields),
        jobs=tuple(map(_job, fields["jobs"])),
        conjuncts=tuple(map(_progress, fields["conjuncts"])),
        facts=frozenset(fields["facts"]),
    )


def _job(fields: Any) -> Job:
    return replace(
        Job(**fields),
        formula=Formula.from_json(fields["formula"]),
        preferences=tuple((Formula.from_json(f), price) for f, price in fields["preferences"]),
        stop_due=frozenset(fields["stop_due"]),
    )


def _progress(fields: Any) -> Progress:
    state = fields["state"] and State(*(frozenset(map(frozenset, d)) for d in fields["state"]))
    formula, place = Formula.from_json(fields["formula"]), frozenset(fields["place"])
    return replace(Progress(**fields), formula=formula, state=state, place=place)
