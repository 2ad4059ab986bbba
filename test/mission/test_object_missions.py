"""Missions that name objects, in simulated time, judged from the true boxes and the true path."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

import complt_ros
from complt_ros import Detection, ErrorCode, InputError
from complt_ros.world.model import OCCUPIED, UNKNOWN, LabelledPolygon, Occupancy
from support import wheeled
from support.object_missions import Thing, length_of, satisfies, word_of
from support.rooms import Box, Scene, flat, outcome, rug

PLANT = Box("plant", 4.2, 0.8)
FRIDGE = Box("fridge", 7.3, 0.7, 0.7, 0.7, top=1.8)


def succeeds(scene, formula, simulated=None, **given):
    simulated = simulated or scene.simulation()
    code, message = outcome(simulated, formula, **given)
    assert code == ErrorCode.NONE, message
    assert "rests on the perception" in message
    assert satisfies(scene.things, simulated.path, formula)
    assert not simulated.robot.collisions
    return simulated


@pytest.mark.parametrize("sensor", [{}, {"masks": False}, {"masks": False, "with_depth": False}])
def test_the_robot_explores_for_its_goals_and_keeps_off_a_rug(sensor):
    scene = Scene(flat(), PLANT, FRIDGE, rug(2.6, 0.9), **sensor)
    simulated = succeeds(scene, "F(plant & F fridge) & G !rug")
    assert length_of(simulated.path) < 22


def test_it_looks_before_it_drives_when_the_goal_is_known_and_a_rug_lies_behind_it():
    scene = Scene(flat(start=(1.0, 1.0, 0.0)), PLANT)
    first = succeeds(scene, "F plant")
    scene.boxes.append(rug(2.2, 0.9, 1.0, 1.6))
    world = replace(scene.world, start=scene.world.start._replace(yaw=3.1))
    simulated = scene.simulation(world, period=2.0, surveyor=first.surveyor)
    succeeds(scene, "F plant & G !rug", simulated)
    assert not simulated.runner.objects.visited


def test_a_missing_object_gives_no_region_only_after_all_the_floor_has_been_seen():
    scene = Scene(flat(), PLANT)
    simulated = scene.simulation()
    code, message = outcome(simulated, "F fridge")
    assert code == ErrorCode.NO_REGION and "fridge" in message and "looked everywhere" in message
    survey = simulated.surveyor.survey
    corners = survey.grid.cells_at([(0.5, 0.5), (0.5, 4.5), (7.5, 0.5), (7.5, 4.5), (5.5, 0.5)])
    assert (survey.coverage[tuple(corners.T)] <= 25).all()


def test_exploration_keeps_the_safety_part_of_polygons():
    kitchen = LabelledPolygon(frozenset(["kitchen"]), ((5, 0), (8, 0), (8, 5), (5, 5)))
    scene = Scene(replace(flat(), areas=(kitchen,)), Box("plant", 0.6, 4.4), FRIDGE)
    things = [*scene.things, Thing("kitchen", kitchen.shape, 0.0, 0.0)]
    formula = "(!kitchen U plant) & F(fridge & kitchen)"
    simulated = scene.simulation()
    assert outcome(simulated, formula)[0] == ErrorCode.NONE
    assert satisfies(things, simulated.path, formula)

    scene.boxes = [Box("plant", 5.6, 0.6)]
    simulated = scene.simulation()
    assert outcome(simulated, "!kitchen U plant")[0] == ErrorCode.NO_REGION
    assert max(x for x, _ in simulated.path) < 5


def test_a_goal_is_not_reached_through_a_wall():
    scene = Scene(flat(start=(6.5, 3.0, -2.0)), Box("plant", 5.35, 1.0), Box("fridge", 3.5, 0.6))
    simulated = succeeds(scene, "F(fridge & F plant)")
    assert simulated.path[-1][0] > 5.1


def test_one_label_can_be_both_forbidden_and_wanted():
    scene = Scene(flat(inner_wall=False), Box("person", 3.0, 1.2), Box("plant", 6.0, 1.0))
    simulated = succeeds(scene, "(!person U plant) & F person")
    assert [x for x in word_of(scene.things, simulated.path) if x] == [{"plant"}, {"person"}]


def test_a_patrol_of_objects_does_its_laps():
    scene = Scene(flat(inner_wall=False), PLANT, Box("fridge", 1.0, 4.2))
    simulated = scene.simulation()
    assert outcome(simulated, "GF plant & GF fridge", laps=2)[0] == ErrorCode.NONE
    word = word_of(scene.things, simulated.path)
    assert min(word.count({"plant"}), word.count({"fridge"})) >= 2


def test_an_object_is_remembered_until_its_place_is_seen_to_be_empty():
    scene = Scene(flat(), FRIDGE)
    surveyor = succeeds(scene, "F fridge").surveyor
    again = succeeds(scene, "F fridge", scene.simulation(surveyor=surveyor))
    assert not again.runner.objects.visited and again.plans[0].prefix[-1].policy == {"fridge"}

    scene.boxes = [replace(FRIDGE, x=0.7, y=4.2)]
    succeeds(scene, "F fridge", scene.simulation(surveyor=surveyor))
    assert all(seen.shape.centroid.x < 2 for seen in surveyor.survey.objects)


def test_one_false_sighting_is_no_goal():
    scene = Scene(flat(), Box("bin", 2.5, 1.0), Box("plant", 7.0, 1.0))
    detect = scene.detect

    def with_a_false_alarm(frame):
        if not frame.stamp:
            yield Detection.of_mask("plant", scene._shown[0.0][0][1], frame)
        yield from detect(frame)

    scene.detect = with_a_false_alarm
    succeeds(scene, "F plant")


def test_a_late_sighting_of_what_the_robot_has_passed_is_a_violation():
    scene = Scene(
        flat(inner_wall=False),
        rug(2.5, 1.0, 1.0, 1.6),
        Box("plant", 5.5, 1.0),
        Box("fridge", 0.6, 4.0),
    )
    scene.missed = {"rug"}
    simulated = scene.simulation()
    wheeled.before_each_tick(
        simulated, lambda: simulated.robot.pose.x > 4.2 and scene.missed.clear()
    )
    code, message = outcome(simulated, "F(plant & F fridge) & G !rug")
    assert not satisfies(scene.things, simulated.path, "G !rug")
    assert code == ErrorCode.VIOLATION and "`rug`" in message


def test_a_person_who_steps_onto_the_path_behind_the_robot_is_no_violation():
    scene = Scene(flat(inner_wall=False), Box("plant", 6.5, 1.0), Box("fridge", 0.6, 4.0))
    simulated = scene.simulation()
    person = Box("person", 3.0, 1.0, top=1.7)

    def step_in():
        if simulated.robot.pose.x > 5 and person not in scene.boxes:
            scene.boxes.append(person)

    wheeled.before_each_tick(simulated, step_in)
    code, message = outcome(simulated, "F(plant & F fridge) & G !person")
    assert code == ErrorCode.NONE, message
    assert any(
        seen.label == "person" and seen.confirmed for seen in simulated.surveyor.survey.objects
    )


def test_depth_keeps_the_robot_from_under_a_table_that_the_map_lacks():
    table = Box("table", 2.8, 1.0, 0.8, 1.6, top=0.75, bottom=0.7)
    simulated = succeeds(Scene(flat(), table, PLANT), "F plant")
    assert shapely.LineString(simulated.path).distance(table.footprint) > 0.19


def test_the_robot_explores_a_map_that_slam_is_still_building():
    truth = flat()
    scene = Scene(truth, FRIDGE)
    grid = truth.occupancy.grid
    walls = truth.occupancy.values
    known = np.full(grid.shape, UNKNOWN, np.int8)
    angles = np.linspace(0, 2 * np.pi, 720)
    ranges = np.arange(0, 2.5, 0.03)
    beams = np.stack([np.cos(angles), np.sin(angles)], axis=-1)[:, None] * ranges[:, None]

    def scan(point):
        cells = tuple(np.moveaxis(grid.cells_at(point + beams).clip(0, (99, 159)), -1, 0))
        is_wall = walls[cells] == OCCUPIED
        reached = np.cumsum(is_wall, axis=1) - is_wall == 0
        known[cells[0][reached], cells[1][reached]] = walls[cells][reached]
        return Occupancy(grid, known.copy())

    simulated = scene.simulation(replace(truth, occupancy=scan(truth.start.point)), truth=truth)

    def publish():
        if len(simulated.poses) % 10 == 0:
            simulated.store.set_map(scan(simulated.robot.pose.point))

    wheeled.before_each_tick(simulated, publish)
    succeeds(scene, "F fridge", simulated)


def test_a_pose_error_keeps_the_robot_further_away():
    scene = Scene(flat(), PLANT, rug(2.6, 0.9))
    simulated = succeeds(scene, "F plant & G !rug", pose_error=0.15)
    assert shapely.LineString(simulated.path).distance(scene.boxes[1].footprint) > 0.25


def test_what_cannot_work_with_objects_is_refused():
    with pytest.raises(InputError, match="`plant` is an object.*complt send"):
        complt_ros.plan(flat(), "F plant")
    with pytest.raises(InputError, match="not X"):
        outcome(Scene(flat()).simulation(), "X plant")
