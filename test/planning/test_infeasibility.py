from dataclasses import replace

import pytest

from complt_ros.errors import ErrorCode, NoPlanError
from complt_ros.planning import deadline
from complt_ros.world.model import LabelledPolygon
from support import buildings
from support.planned import lettered, planned

pytestmark = pytest.mark.usefixtures("patient")

WORLD = lettered("a.@.bc#d ....####  e.####f.")
CASES = {
    ErrorCode.CONTRADICTION: {
        "F b & F(a & !a)": "`F (a & !a)` contradicts itself, on any map",
        "F b & F h & G !h": "`F h` contradicts `G !h`, on any map",
        "F a & G(a -> F b) & G !b": "`F a` contradicts `G (a -> (F b))` and `G !b`, on any map",
    },
    ErrorCode.START_VIOLATES: {"F a & (b U c)": "starting in free space already breaks `b U c`"},
    ErrorCode.NO_REGION: {
        "F a & F h": "`F h` needs h, which no region has",
        "F a & G(a -> F h)": "`F a` and `G (a -> (F h))` need h, which no region has",
        "F(a & b)": "no region has the labels that `F (a & b)` needs",
    },
    ErrorCode.UNREACHABLE: {
        "F a & GF d": "`G F d` needs d, which the robot cannot reach from here",
        "F(d | f)": "`F (d | f)` needs d or f, which the robot cannot reach from here",
        "F(d & F f)": "`F (d & (F f))` needs d and f, which the robot cannot reach from here",
    },
    ErrorCode.CONFLICT: {
        "G !(b | e) & F a & F c": "`F c` conflicts with `G !b` on this map",
        "!b U c": "`(!b) U c` conflicts with its own constraints on this map",
        "GF a & GF c & FG !b": "`G F a` conflicts with `G F c` and `F G !b` on this map",
    },
}


def refusal(world, text, **options):
    with pytest.raises(NoPlanError) as refused:
        planned(world, text, **options)
    return refused.value.code, refused.value.message


@pytest.mark.parametrize("pins", [True, False])
@pytest.mark.parametrize("code, text", [(code, text) for code in CASES for text in CASES[code]])
def test_each_cause_names_the_smallest_part(code, text, pins):
    assert refusal(WORLD, text, pins=pins) == (code, CASES[code][text])


def test_a_plan_that_needs_pins():
    assert refusal(lettered("@a"), "F(a & X !a)", pins=False)[0] == ErrorCode.NEEDS_PINS


def test_a_region_with_no_room_for_the_robot_cannot_be_reached():
    walled = LabelledPolygon(frozenset("h"), ((1.1, 0.1), (1.9, 0.1), (1.9, 0.9), (1.1, 0.9)))
    assert refusal(replace(lettered("@#."), areas=(walled,)), "F h")[0] == ErrorCode.UNREACHABLE


def test_a_conflict_is_found_among_thirty_goals(monkeypatch):
    monkeypatch.setattr(deadline, "SOFT_LIMIT", 0.0)
    text = buildings.visits(30) + " & G(p3 -> G !corridor) & G(p4 -> G !corridor)"
    code, message = refusal(buildings.rooms(30, seed=0), text, time_limit=60)
    assert code == ErrorCode.CONFLICT and message.count("`") == 8
