"""Missions with many goals. Only the tour is tried, so a plan shows that the automata accept it."""

import pytest

from complt_ros.planning.tours import goal_order
from support import buildings
from support.planned import planned

WORLD = buildings.scattered(44, seed=0)
VISITS, PATROL = buildings.visits(40), buildings.patrol(40)

pytestmark = pytest.mark.usefixtures("patient")


@pytest.fixture
def toured(monkeypatch):
    """Plans, and fails if the search had to go on without the tour."""
    monkeypatch.setattr(goal_order, "_PROVABLE_GOALS", 0)
    asked, is_provable = [], goal_order.is_provable
    monkeypatch.setattr(goal_order, "is_provable", lambda *a: asked.append(1) or is_provable(*a))

    def plan(text, world=WORLD, **options):
        asked.clear()
        found = planned(world, text, time_limit=100, **options)
        assert asked and not found.proven_shortest
        return found

    return plan


def entered(steps):
    return sum(bool(letter) for step in steps for letter in step.word)


@pytest.mark.parametrize(
    ("rule", "visits"),
    [
        ("G !p41 & G !p42", 40),
        ("(!p1 U p2) & (!p3 U p1) & (!p9 U p30)", 40),
        ("F(p3 & F(p4 & F(p5 & F p6)))", 40),
        ("G(p6 -> G !p7) & G(p8 -> G !p9)", 40),
        ("G(p1 -> F p41) & G(p41 -> F p42)", 42),
        ("F(p41 | p42) & F G p43", 42),
    ],
)
def test_visits_beside_a_rule_enter_each_goal_once(toured, rule, visits):
    assert entered(toured(f"{VISITS} & {rule}").prefix) == visits


@pytest.mark.parametrize("rule", ["G !p41", "G(p1 -> (!p2 U p3))", "G(p1 -> (!p3 U p2))"])
def test_a_patrol_beside_a_rule_enters_each_goal_once(toured, rule):
    assert entered(toured(f"{PATROL} & {rule}").cycle) == 40


def test_what_a_tour_cannot_say_is_done_after_it(toured):
    assert entered(toured(f"{VISITS} & F(p1 & F(p2 & F p1))").prefix) == 41


@pytest.mark.parametrize("text", [VISITS, PATROL, buildings.deliveries(20)])
def test_goals_behind_a_corridor_and_goals_that_may_be_crossed(toured, text):
    assert toured(text, buildings.rooms(40, seed=0)).length_m
    assert toured(text, crossing_cost=0).length_m


@pytest.mark.parametrize(
    "text", [buildings.visits(13), buildings.patrol(13), buildings.deliveries(7)]
)
def test_a_tour_is_as_short_as_the_proven_plan_and_does_not_stop_the_proof(monkeypatch, text):
    proven = planned(WORLD, text, time_limit=100)
    monkeypatch.setattr(goal_order, "_PROVABLE_GOALS", 0)
    tour = planned(WORLD, text, time_limit=100)
    assert proven.proven_shortest and not tour.proven_shortest
    lengths = [sum(step.length_m for step in p.cycle or p.prefix) for p in (proven, tour)]
    assert lengths[1] <= 1.02 * lengths[0]
