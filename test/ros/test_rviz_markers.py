from dataclasses import replace

import pytest
import shapely
import yaml
from rclpy.serialization import deserialize_message, serialize_message
from visualization_msgs.msg import Marker, MarkerArray

from complt_ros import plan, transition_systems
from complt_ros.mission.monitor import Mission, MissionState, Verdict
from complt_ros.planning.plan import Plan
from complt_ros.ros.visualizer import rviz_markers
from complt_ros.world.grid.region_grid import RegionGrid
from complt_ros.world.io.world_file import load_world
from complt_ros.world.model import grid_world
from support.shared import ROOT

OFFICE = RegionGrid(load_world("office"))
ROOMS = {min(area.labels): shapely.Polygon(area.polygon) for area in OFFICE.world.areas}


def of_type(array, kind):
    """The markers of one type, as they arrive."""
    array = deserialize_message(serialize_message(array), MarkerArray)
    assert len({(marker.ns, marker.id) for marker in array.markers}) == len(array.markers)
    assert all(m.header.frame_id == "floor2" and m.pose.orientation.w == 1 for m in array.markers)
    return [marker for marker in array.markers if marker.type == kind]


def where(marker):
    return shapely.Point(marker.pose.position.x, marker.pose.position.y)


def test_regions_are_outlined_and_named():
    array = rviz_markers.region_markers(OFFICE, "floor2")
    names = {marker.text: where(marker) for marker in of_type(array, Marker.TEXT_VIEW_FACING)}
    assert names.keys() == ROOMS.keys()
    assert all(ROOMS[name].contains(point) for name, point in names.items())
    outlines = [
        shapely.Polygon((p.x, p.y) for p in m.points) for m in of_type(array, Marker.LINE_STRIP)
    ]
    assert all(any(room.equals(outline) for outline in outlines) for room in ROOMS.values())


def test_labels_stay_text():
    label = '<b>"$café$"</b> {0} %s \\n'
    array = rviz_markers.region_markers(RegionGrid(grid_world(["a."], {"a": [label]})), "floor2")
    assert [marker.text for marker in of_type(array, Marker.TEXT_VIEW_FACING)] == [label]


def test_states_stand_in_their_regions():
    system = transition_systems(OFFICE.world)["pruned"]
    array = rviz_markers.system_markers(OFFICE, system, "floor2")
    for ball, (_, labels) in zip(
        of_type(array, Marker.SPHERE), system.nodes(data="labels"), strict=True
    ):
        assert {name for name, room in ROOMS.items() if room.contains(where(ball))} == labels
    assert len(of_type(array, Marker.ARROW)) == system.number_of_edges()


def test_a_patrol_is_a_prefix_and_a_lap_that_returns():
    patrol = plan(OFFICE.world, "GF mailroom & GF kitchen")
    array = rviz_markers.plan_markers(OFFICE, patrol, "floor2")
    prefix, lap = of_type(array, Marker.LINE_STRIP)
    assert prefix.points[-1] == lap.points[0]
    assert prefix.color != lap.color
    line = shapely.LineString((p.x, p.y) for p in lap.points)
    assert line.length == pytest.approx(sum(step.length_m for step in patrol.cycle), abs=0.1)
    assert len(of_type(array, Marker.TEXT_VIEW_FACING)) == len(patrol.prefix + patrol.cycle)
    assert not rviz_markers.plan_markers(OFFICE, Plan("G !lab", ()), "floor2").markers


@pytest.mark.parametrize(
    ("verdict", "halted", "word"),
    [
        (Verdict.RUNNING, "", "running"),
        (Verdict.RUNNING, "paused", "paused"),
        (Verdict.SATISFIED, "stopped", "satisfied"),
        (Verdict.VIOLATED, "stopped", "violated"),
    ],
)
def test_the_verdict_is_that_of_the_mission_shown(verdict, halted, word):
    mission = Mission("7", 1, Plan("G !lab", ()), ())
    state = MissionState("7", 1, verdict)
    [banner] = rviz_markers.verdict_markers(OFFICE, mission, state, "floor2", halted).markers
    assert banner.text.splitlines() == ["G !lab", "no move is needed", word]
    assert not rviz_markers.verdict_markers(
        OFFICE, replace(mission, id="8"), state, "floor2"
    ).markers


def test_the_rviz_file_asks_for_latched_topics_by_relative_names():
    config = yaml.safe_load((ROOT / "config/complt.rviz").read_text())["Visualization Manager"]
    topics = {d["Topic"]["Value"]: d["Topic"] for d in config["Displays"] if "Topic" in d}
    assert topics.keys() >= {"map", "markers", "percept", "scan"}
    latched = {name for name, topic in topics.items() if topic["Durability Policy"] != "Volatile"}
    assert latched == {"map", "markers"}
