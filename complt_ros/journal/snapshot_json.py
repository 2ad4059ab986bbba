"""A `Snapshot` as JSON. The keys here are version 1 of the journal's format.

A formula is a label, or a list of an operator and its operands. Keys that are not listed are
ignored, and fields that are not listed come back with their defaults.
"""

import json
from typing import Any

from complt_ros.jobs.queue import Job
from complt_ros.jobs.records import Snapshot
from complt_ros.logic.formula import Formula
from complt_ros.logic.progression import State
from complt_ros.planning.agenda import Progress

Json = dict[str, Any]


def snapshot_to_json(snapshot: Snapshot) -> str:
    return json.dumps(
        {
            "jobs": list(map(_job_to_json, snapshot.jobs)),
            "conjuncts": list(map(_conjunct_to_json, snapshot.conjuncts)),
            "facts": sorted(snapshot.facts),
            "action": snapshot.action,
            "last_id": snapshot.last_id,
            "paused": snapshot.paused,
        }
    )


def snapshot_from_json(text: str) -> Snapshot:
    stored = json.loads(text)
    return Snapshot(
        jobs=tuple(map(_job_from_json, stored["jobs"])),
        conjuncts=tuple(map(_conjunct_from_json, stored["conjuncts"])),
        facts=frozenset(stored["facts"]),
        action=stored["action"],
        last_id=stored["last_id"],
        paused=stored.get("paused", False),
    )


def _job_to_json(job: Job) -> Json:
    return {
        "formula": job.formula.to_json(),
        "laps": job.laps,
        "standby": job.standby,
        "priority": job.priority,
        "preferences": [[formula.to_json(), price] for formula, price in job.preferences],
        "id": job.id,
        "group": job.group,
        "state": job.state,
        "notes": job.notes,
        "laps_done": job.laps_done,
        "stop_due": sorted(job.stop_due),
    }


def _job_from_json(stored: Json) -> Job:
    return Job(
        formula=Formula.from_json(stored["formula"]),
        laps=stored["laps"],
        standby=stored["standby"],
        priority=stored["priority"],
        preferences=tuple((Formula.from_json(f), price) for f, price in stored["preferences"]),
        id=stored["id"],
        group=stored["group"],
        state=stored["state"],
        notes=tuple(stored.get("notes", ())),
        laps_done=stored["laps_done"],
        stop_due=frozenset(stored["stop_due"]),
    )


def _conjunct_to_json(conjunct: Progress) -> Json:
    return {
        "formula": conjunct.formula.to_json(),
        "owner": conjunct.owner,
        "price": conjunct.price,
        "state": None if conjunct.state is None else _state_to_json(conjunct.state),
        "place": sorted(conjunct.place),
        "passive": conjunct.passive,
        "due": conjunct.due,
        "urgent": conjunct.urgent,
        "answered": conjunct.answered,
        "passed": conjunct.passed,
    }


def _conjunct_from_json(stored: Json) -> Progress:
    return Progress(
        formula=Formula.from_json(stored["formula"]),
        owner=stored["owner"],
        price=stored["price"],
        state=None if stored["state"] is None else _state_from_json(stored["state"]),
        place=frozenset(stored["place"]),
        passive=stored["passive"],
        due=stored["due"],
        urgent=stored["urgent"],
        answered=stored["answered"],
        passed=stored["passed"],
    )


def _state_to_json(state: State) -> list[list[list[int]]]:
    """`rest` and `owed`, each as alternatives that list the numbers of subformulas."""
    return [sorted(sorted(term) for term in terms) for terms in (state.rest, state.owed)]


def _state_from_json(stored: list[list[list[int]]]) -> State:
    rest, owed = (frozenset(frozenset(term) for term in terms) for terms in stored)
    return State(rest=rest, owed=owed)
