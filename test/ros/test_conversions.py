from dataclasses import replace

import pytest
from rclpy.serialization import deserialize_message, serialize_message
from std_msgs.msg import Header

from complt_msgs import msg
from complt_msgs.action import ExecuteLtl
from complt_ros import ErrorCode, load_world
from complt_ros.execution.messages import (
    ExecutionFeedback,
    ExecutionGoal,
    ExecutionResult,
    RegionTransition,
)
from complt_ros.logic.parser import parse
from complt_ros.margins.choice import LabelMargins
from complt_ros.mission.monitor import LapMark, Letter, Mission, MissionState, Verdict
from complt_ros.planning.plan import PlanOptions, Risk
from complt_ros.planning.planner import Planner
from complt_ros.planning.steps import ActionStep, WaitStep
from complt_ros.ros.conversions import mission as convert
from complt_ros.ros.conversions import world as worlds
from complt_ros.world.grid.region_grid import RegionGrid
from support.geometry import cluttered_world
from support.requests import plan_from_cell


def over_the_wire(message):
    return deserialize_message(serialize_message(message), type(message))


def test_the_messages_and_the_enums_agree():
    result = ExecuteLtl.Result
    constants = {name: getattr(result, name) for name in dir(result) if name.isupper()}
    assert {n: v for n, v in constants.items() if type(v) is int} == dict(ErrorCode.__members__)
    assert all(getattr(msg.MissionState, verdict.name) == verdict for verdict in Verdict)


@pytest.mark.parametrize("world", [load_world("office"), load_world("nested"), cluttered_world(3)])
def test_a_world_keeps_its_revision_and_its_regions(world):
    occupancy = over_the_wire(worlds.occupancy_to_ros(world.occupancy, Header()))
    regions = over_the_wire(worlds.regions_to_ros(world, Header()))
    received = worlds.regions_from_ros(regions).on(worlds.occupancy_from_ros(occupancy))
    assert (received.revision, received.areas) == (world.revision, world.areas)
    assert (RegionGrid(received).region_of == RegionGrid(world).region_of).all()
    assert occupancy.data[: occupancy.info.width].tolist() == world.occupancy.values[-1].tolist()


def test_mission_data_makes_the_round_trip():
    region_grid = RegionGrid(load_world("boxman1"))
    labels = frozenset(["blue", "é"])
    formula = parse("F white & GF blue & G(blue -> F purple)", region_grid.world.labels)
    plan, requirements = plan_from_cell(Planner(region_grid, PlanOptions()), formula, (5, 6))
    tasks = (ActionStep(labels, "photo", 2.0), WaitStep(labels, "!s", "s"))
    risks = (Risk("s", True, labels, "G(s -> !blue)", 0.25),)
    margins = LabelMargins(0.1, frozenset([labels]), labels, labels)
    cases = {
        "mission": Mission("id", 2, replace(plan, prefix=tasks, risks=risks), requirements, 4),
        "letter": Letter("id", 3, 2, labels, LapMark.END),
        "transition": RegionTransition("id", 3, -1, labels),
        "state": MissionState("id", 2, Verdict.GAP, 3, labels, 5, 1, frozenset([0, 2])),
        "execution_goal": ExecutionGoal(
            "id", plan.prefix, plan.cycle, 2, 3, (1.0, 2.0), "r", ((3.0, 4.0),), margins
        ),
        "execution_result": ExecutionResult(
            ErrorCode.BLOCKED, "why", 3, (1.0, 2.0), ((3.0, 4.0),), "map", labels
        ),
        "execution_feedback": ExecutionFeedback(labels, frozenset(), 1, 2, 0.5, "resume"),
    }
    for name, value in cases.items():
        header = [Header()] if name in ("mission", "transition") else []
        message = getattr(convert, f"{name}_to_ros")(value, *header)
        assert getattr(convert, f"{name}_from_ros")(over_the_wire(message)) == value
