import json
from contextlib import closing

from complt_ros.jobs.queue import Job
from complt_ros.jobs.records import Snapshot
from complt_ros.journal.database import connect, state_of
from complt_ros.journal.snapshot_json import snapshot_from_json, snapshot_to_json
from complt_ros.logic.formula import eventually
from complt_ros.logic.progression import BROKEN, TRUE, State
from complt_ros.planning.agenda import Progress
from support.release import Release


def test_every_stored_field_comes_back():
    visit = eventually(frozenset("a"))
    job = Job(
        visit,
        laps=3,
        standby=True,
        priority=-2,
        preferences=((eventually(frozenset("b")), 2.5),),
        id=7,
        group=5,
        state="interrupted",
        notes=("a note",),
        laps_done=2,
        stop_due=frozenset("ab"),
    )
    state = State(rest=frozenset([frozenset([0, 1]), frozenset([2])]), owed=TRUE)
    conjuncts = (
        Progress(visit, 7, price=2.5, state=state, place=frozenset("ab"), passed=4),
        Progress(visit, 7, state=BROKEN, passive=True),
        Progress(visit, 0, due=False),
        Progress(visit, 0, urgent=True),
        Progress(visit, 0, answered=True),
    )
    snapshot = Snapshot((job,), conjuncts, facts=frozenset("st"), action="load", last_id=9)
    assert snapshot_from_json(snapshot_to_json(snapshot)) == snapshot


def test_a_snapshot_of_cea3b62_loses_nothing_that_is_still_used(tmp_path):
    with closing(connect(Release("cea3b62").unpacked("journal.db", tmp_path))) as database:
        text = state_of(database, "snapshot")
    stored = json.loads(text)
    stored["facts"].sort()
    for conjunct in stored["conjuncts"]:
        del conjunct["anchor"]
    for job in stored["jobs"]:
        del job["paused"]  # Any job that is restored pauses the robot.
        job["notes"] = []
    assert json.loads(snapshot_to_json(snapshot_from_json(text))) == stored | {"paused": False}
