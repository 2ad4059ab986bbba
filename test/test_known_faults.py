"""Missions that once went wrong. Most of them pair two features that each worked alone."""

import json
import math
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from unittest.mock import Mock

import pytest
import yaml

import complt_ros
from complt_ros import ErrorCode
from complt_ros.cli import main
from complt_ros.jobs.job_request import read_job
from complt_ros.world.kinematics import STOP
from complt_ros.world.site import Signal, Site
from support import reactive, wheeled
from support.object_missions import length_of, satisfies
from support.rooms import Box, Scene, flat, rug
from support.simulated_jobs import cpu_limit, plan_on, run_joined, script

INPUTS = Path(__file__).parent / "known_faults"
PHOTO = INPUTS / "photo.yaml"
WARDS = {"ward1", "ward2", "ward3"}


@pytest.fixture(autouse=True)
def no_endless_loop():
    with cpu_limit(60):
        yield


@pytest.fixture
def complt(capsys):
    def record(*words):
        main([*map(str, words), "--json"])
        return json.loads(capsys.readouterr().out)

    return record


@pytest.fixture
def grid(tmp_path):
    def world(rows, **keys):
        legend = {key: key for key in "abcrz"}
        document = {"resolution": 0.5, "grid": rows.split(), "legend": legend} | keys
        (tmp_path / "world.yaml").write_text(yaml.safe_dump(document))
        return complt_ros.load_world(tmp_path / "world.yaml")

    return world


def visits(letters, places, action=None):
    """Each visit to one of the places, in order, with the number of times that the action ran."""
    runs = groupby(map(set, letters), lambda letter: letter & set(places))
    return [(min(at), sum(action in letter for letter in own)) for at, own in runs if at]


def letters_of(record):
    return [entry["true"] for entry in record["trace"]]


def photos(record):
    return visits(letters_of(record), ["gate", "meter"], "photo")


def test_a_response_with_an_action_is_done_once_in_its_visit(complt):
    formula = "F gate & F meter & G(gate -> F(gate & photo))"
    record = complt("run", PHOTO, formula, "--ticks", 100)
    assert record["status"] == "satisfied"
    assert sorted(photos(record)) == [("gate", 1), ("meter", 0)]


def test_a_mission_may_end_in_the_place_whose_visit_it_has_answered(complt):
    record = complt("run", PHOTO, "F gate & G(gate -> F(gate & photo))", "--ticks", 100)
    assert record["status"] == "satisfied" and photos(record) == [("gate", 1)]
    assert "gate" in letters_of(record)[-1]


def test_a_patrol_with_an_action_at_each_goal_drives_its_laps():
    formula = "GF(gate & photo) & GF(meter & photo)"
    result = complt_ros.run(PHOTO, formula, laps=2, ticks=150)
    assert result.satisfied, result.message
    letters = [entry.true for entry in result.trace]
    done = visits(letters, ["gate", "meter"], "photo")
    assert sum(count for _, count in done) == 4
    assert done.count(("gate", 1)) == done.count(("meter", 1)) == 2
    lap = visits(letters[result.lap_start :], ["gate", "meter"], "photo")
    assert {("gate", 1), ("meter", 1)} <= set(lap)


def test_a_lap_does_not_start_in_a_neutral_corridor_that_is_out_of_the_way():
    plan = complt_ros.plan("hospital", "GF(ward1 & unload) & GF(ward2 & unload)")
    assert [step.word[-1] for step in plan.prefix] == [{"pharmacy"}]


def test_a_patrol_answers_each_visit_with_one_action(complt):
    formula = "GF gate & GF meter & G(meter -> F(meter & photo))"
    record = complt("run", PHOTO, formula, "--laps", 2, "--ticks", 100)
    assert record["status"] == "satisfied"
    done = photos(record)
    assert set(done) == {("gate", 0), ("meter", 1)}
    assert done.count(("gate", 0)) in (2, 3) and done.count(("meter", 1)) in (2, 3)


def test_a_patrol_of_deliveries_ends_after_one_lap(complt):
    formula = "GF(ward1 & unload) & GF(ward2 & unload)"
    record = complt("run", "hospital", formula, "--ticks", 2500)
    assert record["status"] == "satisfied", record["message"]
    unloaded = [ward for ward, count in visits(letters_of(record), WARDS, "unload") if count]
    assert set(unloaded) == {"ward1", "ward2"} and len(unloaded) <= 4


def test_a_patrol_in_order_visits_all_its_places_in_a_world_with_rules(complt):
    sentence = "patrol ward 3, ward 1 and ward 2 in that order"
    record = complt("run", "hospital", "--english", sentence, "--ticks", 2500)
    assert record["status"] == "satisfied", record["message"]
    wards = [ward for ward, _ in visits(letters_of(record), WARDS)]
    assert wards[:3] == ["ward3", "ward1", "ward2"]


def test_the_nearer_goal_is_the_one_that_is_nearer_in_a_straight_line(complt):
    record = complt("plan", INPUTS / "diagonal.yaml", "F(near | far)")
    assert record["prefix"][-1]["word"][-1] == ["near"]
    assert record["length_m"] == pytest.approx(math.dist((1, 1), (16, 16)), rel=0.03)


def test_an_action_at_each_stop_does_not_lengthen_a_tour(complt):
    stops = [f"s{i}" for i in range(1, 31)]
    plain, with_photos = (
        complt("run", INPUTS / "round.yaml", " & ".join(map(form.format, stops)), "--ticks", 6000)
        for form in ("F {}", "F({} & photo)")
    )
    assert plain["status"] == with_photos["status"] == "satisfied"
    done = visits(letters_of(with_photos), stops, "photo")
    assert sorted(done) == sorted((stop, 1) for stop in stops)
    assert length_of(with_photos["path"]) == pytest.approx(length_of(plain["path"]), rel=0.01)
    assert with_photos["length_m"] == pytest.approx(plain["length_m"], rel=0.01)


def over_a_rug(formula, *changes):
    """The detector misses the rug until the robot has driven over it."""
    site = Site(signals=(Signal("alarm"), Signal("allowed")))
    things = rug(2.5, 1.0, 1.0, 1.6), Box("plant", 5.5, 1.0), Box("fridge", 0.6, 4.0)
    scene = Scene(replace(flat(inner_wall=False), site=site), *things)
    scene.missed = {"rug"}
    simulated = scene.simulation()
    wheeled.before_each_tick(
        simulated, lambda: simulated.robot.pose.x > 4.2 and scene.missed.clear()
    )
    job = read_job(scene.world, f"F(plant & F fridge) & {formula}")
    result = simulated.run_job(job, plan_on(is_wheeled=True), script(changes, ticks=4000))
    assert not satisfies(scene.things, result.path, "G !rug")
    return result


def test_a_late_sighting_shows_a_breach_while_a_signal_was_on():
    result = over_a_rug("G(alarm -> !rug)", ("alarm", True, 0))
    assert result.error_code == ErrorCode.VIOLATION and "rug" in result.message


@pytest.mark.parametrize(
    ("formula", "changes"),
    [("G(rug -> allowed)", [("allowed", True, 0)]), ("G(alarm -> !rug)", [])],
)
def test_a_late_sighting_is_no_breach_where_the_signals_allowed_it(formula, changes):
    result = over_a_rug(formula, *changes)
    assert result.satisfied, result.message


def test_a_patrol_with_signals_may_use_eventually_always(grid):
    world = grid("@r.a ##.. c..b", signals={"call": {}})
    formula = "GF a & GF b & FG !r & G(call -> F c)"
    pulse = [("call", True, 3), ("call", False, 4)]
    result = complt_ros.run(world, formula, laps=3, signals=pulse, ticks=200)
    assert result.satisfied, result.message
    letters = [entry.true for entry in result.trace]
    assert ("c", 0) in visits(letters, "c")
    assert {place for place, _ in visits(letters[result.lap_start :], "abr")} == {"a", "b"}


def test_a_patrol_may_ask_that_a_signal_stays_off_in_the_end(grid):
    world = grid("a.@.b", signals={"alarm": {}})
    changes = [("alarm", True, 0), ("alarm", False, 12)]
    result = complt_ros.run(world, "GF a & GF b & FG !alarm", signals=changes, ticks=200)
    assert result.satisfied, result.message
    lap = [entry.true for entry in result.trace[result.lap_start + 1 :]]
    assert frozenset().union(*lap) == {"a", "b"}


def test_a_refused_join_does_not_stop_the_running_job(grid):
    world = grid("@.......a c........")

    def drive(joined):
        simulated = wheeled.simulation(world, observation="map")

        def join():
            if joined and len(simulated.poses) == 60:
                simulated.dispatcher.submit(read_job(world, joined), "join")

        wheeled.before_each_tick(simulated, join)
        simulated.executor.finish = Mock(wraps=simulated.executor.finish)
        job = read_job(world, "F a & G !c")
        result = simulated.run_job(job, plan_on(is_wheeled=True), script([], 2000))
        return result, simulated

    alone, undisturbed = drive(None)
    result, simulated = drive("F c")
    (refused,) = simulated.dispatcher.outcomes
    assert ErrorCode.CONTRADICTION <= refused.code <= ErrorCode.CONFLICT
    assert result.satisfied and result.word == alone.word
    assert undisturbed.commands[60] != STOP
    assert math.dist(simulated.poses[90].point, undisturbed.poses[90].point) < 0.005
    # Planning takes no simulated time. A real robot would stand from the end of the steps.
    assert simulated.executor.finish.call_count == undisturbed.executor.finish.call_count


@pytest.mark.parametrize("cut_off", [0, 1])
def test_of_joined_jobs_only_the_one_that_has_become_impossible_ends(grid, cut_off):
    world = grid("b.....@.....ra", signals={"locked": {}})
    formulas = ["F b"]
    formulas.insert(cut_off, "F a & G(locked -> G !r)")
    jobs = tuple(read_job(world, formula) for formula in formulas)
    given = script([("locked", True, 3)], ticks=100)
    result, (first, second) = run_joined(reactive.simulation(world), jobs, plan_on(), given)
    assert first.job == cut_off and first.code != ErrorCode.NONE
    assert result.trace[first.last].tick == 3
    assert second.code == ErrorCode.NONE, second.message
    assert "b" in result.trace[-1].true


IDLE = {
    "a rule": ({"rules": ["G !z"]}, []),
    "rules on a signal": (
        {"signals": {"alarm": {}}, "rules": ["G(alarm -> !z)", "G(z -> F c)"]},
        [("alarm", True, 2), ("alarm", False, 9)],
    ),
    "a response that is never asked for": (
        {"signals": {"low": {"urgent": True}}, "rules": ["G(low -> F c)"]},
        [],
    ),
    "a signal and an action": (
        {"signals": {"alarm": {}}, "actions": {"photo": {"confirm": "Take a photo"}}},
        [("alarm", True, 2)],
    ),
}


@pytest.mark.parametrize("idle", IDLE)
@pytest.mark.parametrize(
    "formula", ["F a & F b & F c", "F(b & F a) & G !r", "GF a & GF b & GF c", "GF a", "G !r"]
)
def test_idle_rules_and_signals_change_neither_plan_nor_laps_nor_message(grid, formula, idle):
    rows = "a...r..b ..#..... .@#..#.. ...c.#.z"
    keys, changes = IDLE[idle]

    def shown(result):
        plan = result.plan
        steps = [[(s.word, s.length_m) for s in part] for part in (plan.prefix, plan.cycle)]
        notes = (plan.message, plan.proven_shortest, plan.risks, result.message)
        return steps, notes, result.error_code, result.path, result.cycle_start

    plain = complt_ros.run(grid(rows), formula, laps=2, ticks=300)
    result = complt_ros.run(grid(rows, **keys), formula, laps=2, signals=changes, ticks=300)
    assert plain.satisfied and shown(result) == shown(plain)


@pytest.mark.parametrize("formula", ["F gate & F meter", "F(gate & photo) & F meter"])
def test_the_json_has_the_estimated_time_and_the_time_of_each_entry(complt, formula):
    planned = complt("plan", PHOTO, formula)
    assert planned["estimated_s"] > 0
    for robot in ("grid", "wheeled"):
        record = complt("run", PHOTO, formula, "--robot", robot, "--ticks", 2000)
        assert record["status"] == "satisfied"
        assert record["estimated_s"] == pytest.approx(planned["estimated_s"], rel=0.1)
        times = [entry["t"] for entry in record["trace"]]
        assert times[0] == 0 < times[-1] and times == sorted(times)
    assert times[-1] == pytest.approx(record["seconds"], abs=1.0)


def test_the_estimated_time_covers_dwells_and_speed_limits(grid):
    def seconds(**keys):
        region = {"labels": "a", "polygon": [[1, 0], [4, 0], [4, 0.5], [1, 0.5]]}
        world = grid("@.......", regions=[region | {"stop": [3.75, 0.25]} | keys])
        return complt_ros.plan(world, "F a").estimated_s

    assert seconds(dwell=7) == pytest.approx(seconds() + 7, abs=0.5)
    assert seconds(speed=0.1) > 2.5 / 0.1 > seconds()
