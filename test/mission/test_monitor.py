from dataclasses import replace

from complt_ros.execution.messages import RegionTransition
from complt_ros.logic.parser import parse
from complt_ros.mission.monitor import Mission, MissionMonitor, Verdict
from complt_ros.planning.plan import PlanOptions
from complt_ros.planning.planner import Planner
from complt_ros.world.grid.region_grid import RegionGrid
from complt_ros.world.model import grid_world
from support.requests import plan_from_cell

WORLD = grid_world(["a@.b", "...c"], {key: [key] for key in "abc"})


def mission(text, laps=0):
    planner = Planner(RegionGrid(WORLD), PlanOptions())
    return Mission("m", 1, *plan_from_cell(planner, parse(text, WORLD.labels), (0, 1)), laps=laps)


def transitions(word, first=0, mission_id="m"):
    letters = [frozenset(letter.strip(".")) for letter in word]
    return [RegionTransition(mission_id, first + i, 0, letter) for i, letter in enumerate(letters)]


def judged(mission, *batches):
    monitor = MissionMonitor()
    monitor.set_mission(mission)
    for transition in sum(batches, []):
        monitor.read(transition)
    return monitor.state


def test_the_verdict_follows_the_word_and_a_violation_is_final():
    verdicts = [judged(mission("F a & G !c"), transitions(w)).verdict for w in (".", ".a", ".c.a")]
    assert verdicts == [Verdict.RUNNING, Verdict.SATISFIED, Verdict.VIOLATED]


def test_stale_ids_and_repeats_are_ignored_and_a_gap_is_final():
    stale = transitions("c", 1, "old")
    assert (
        judged(mission("G !c"), transitions("."), stale, transitions("c")).verdict
        == Verdict.SATISFIED
    )
    assert (
        judged(mission("F a"), transitions("."), transitions("a", 2), transitions("a", 1)).verdict
        == Verdict.GAP
    )


def test_transitions_that_overtake_their_mission_are_kept():
    monitor = MissionMonitor()
    for transition in transitions(".a"):
        monitor.read(transition)
    monitor.set_mission(mission("F a"))
    assert (monitor.state.verdict, monitor.state.transitions) == (Verdict.SATISFIED, 2)


def test_only_laps_of_the_plan_count():
    patrol = mission("GF a & GF b", laps=2)
    prefix, lap = (
        "".join(min(x, default=".") for s in steps for x in s.word)
        for steps in (patrol.plan.prefix, patrol.plan.cycle)
    )
    states = [
        judged(patrol, transitions("." + prefix + word)) for word in (lap, (2 * lap)[:-1], 2 * lap)
    ]
    assert [state.laps_done for state in states] == [1, 1, 2]
    assert [state.verdict for state in states] == [Verdict.RUNNING] * 2 + [Verdict.SATISFIED]
    assert judged(patrol, transitions(".c" * 20)).laps_done == 0
    assert judged(replace(patrol, laps_done=1), transitions("." + prefix + lap)).laps_done == 2
