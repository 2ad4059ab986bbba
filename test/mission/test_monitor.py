from complt_ros.execution.messages import RegionTransition
from complt_ros.logic.parser import parse
from complt_ros.mission.monitor import LapMark, Letter, Mission, MissionMonitor, Verdict
from complt_ros.planning.plan import PlanOptions
from complt_ros.planning.planner import Planner
from complt_ros.world.grid.region_grid import RegionGrid
from support.reactive import site_world
from support.requests import plan_from_cell

WORLD = site_world("a@.b p..c")
MARKS = {"[": LapMark.START, "]": LapMark.END}


def mission(text, laps=0):
    planner = Planner(RegionGrid(WORLD), PlanOptions())
    return Mission("m", 1, *plan_from_cell(planner, parse(text, WORLD.names), (0, 1)), laps=laps)


def messages(word, mission_id="m"):
    """`.` and `a` are regions, `S` and `s` turn the signal on and off, and `[`, `]` mark laps."""
    sent = []
    transitions = 0
    facts = frozenset()
    for number, key in enumerate(word):
        if key in "Ss":
            facts = frozenset("s" if key == "S" else "")
        elif key not in MARKS:
            sent.append(RegionTransition(mission_id, transitions, 0, frozenset(key.strip("."))))
            transitions += 1
        sent.append(Letter(mission_id, number, transitions, facts, MARKS.get(key, LapMark.NONE)))
    return sent


def judged(*sent):
    monitor = MissionMonitor()
    for message in sent:
        monitor.read(message)
    return monitor.state


def test_the_verdict_follows_the_word_and_a_violation_is_final():
    verdicts = [judged(mission("F a & G !c"), *messages(w)).verdict for w in (".", ".a", ".c.a")]
    assert verdicts == [Verdict.RUNNING, Verdict.SATISFIED, Verdict.VIOLATED]


def test_stale_ids_and_repeats_are_ignored():
    sent = [*messages("."), *messages(".c", "old"), *messages("c")]
    assert judged(mission("G !c"), *sent).verdict == Verdict.SATISFIED


def test_a_missing_transition_or_letter_is_a_gap():
    for missing in (2, 3):
        sent = messages(".a.a")
        del sent[missing]
        assert judged(mission("F a"), *sent).verdict == Verdict.GAP


def test_messages_that_overtake_each_other_give_the_same_word():
    own = mission("F a & G(s -> !a)")
    sent = messages(".Ssa")
    letters_first = sorted(sent, key=lambda message: isinstance(message, RegionTransition))
    assert judged(*sent, own) == judged(own, *letters_first) == judged(own, *sent)
    assert judged(own, *sent).verdict == Verdict.SATISFIED
    assert judged(own, *messages(".aS")).verdict == Verdict.VIOLATED


def test_only_a_lap_that_meets_every_goal_counts():
    patrol = mission("GF a & GF b", laps=2)
    words = (".a[.b.a]", ".a[.b.a].a]", ".a[.b.a].b.a]", ".a[.b[.a]")
    states = [judged(patrol, *messages(word)) for word in words]
    assert [state.laps_done for state in states] == [1, 1, 2, 0]
    assert [state.verdict == Verdict.SATISFIED for state in states] == [False, False, True, False]


def test_a_lap_with_a_signal_that_must_stay_off_does_not_count():
    patrol = mission("GF a & GF b & FG !s", laps=1)
    assert judged(patrol, *messages(".a[.Ssb.a]")).laps_done == 0
    assert judged(patrol, *messages(".a[.Ssb.a].b.a]")).verdict == Verdict.SATISFIED
