"""Maps, regions and the transition system."""

import array
from collections.abc import Iterable

import networkx as nx
import numpy as np
from nav_msgs.msg import OccupancyGrid
from std_msgs.msg import Header

from complt_msgs import msg
from complt_ros.errors import ErrorCode, InputError
from complt_ros.logic.labels import LabelSet, in_order
from complt_ros.ros.conversions.geometry import (
    points_from_ros,
    points_to_ros,
    pose_from_ros,
    pose_to_ros,
)
from complt_ros.world.checks import validation
from complt_ros.world.geometry import Grid, Pose
from complt_ros.world.io.region_shapes import with_discs, without_spurs
from complt_ros.world.model import MAP_CELL_SIZE, LabelledPolygon, Occupancy, World
from complt_ros.world.store import Regions


def label_sets_to_ros(label_sets: Iterable[LabelSet]) -> list[msg.LabelSet]:
    return [msg.LabelSet(labels=sorted(labels)) for labels in label_sets]


def label_sets_from_ros(messages: Iterable[msg.LabelSet]) -> tuple[LabelSet, ...]:
    return tuple(frozenset(message.labels) for message in messages)


def occupancy_to_ros(occupancy: Occupancy, header: Header) -> OccupancyGrid:
    message = OccupancyGrid(header=header)
    grid = occupancy.grid
    message.info.height, message.info.width = grid.shape
    message.info.resolution = float(grid.resolution)
    message.info.origin = pose_to_ros(grid.origin)
    message.data = array.array("b", occupancy.values[::-1].tobytes())
    return message


def occupancy_from_ros(message: OccupancyGrid, source: str = "map") -> Occupancy:
    info = message.info
    q = message.info.origin.orientation
    unset = not any((q.x, q.y, q.z, q.w))  # as some mappers leave it
    position = info.origin.position
    origin = Pose(position.x, position.y) if unset else pose_from_ros(info.origin)
    # The message holds a float32: 0.05 must stay 0.05, or cells drift from the polygons.
    grid = Grid((info.height, info.width), float(str(np.float32(info.resolution))), origin)
    validation.check_grid(grid, source)
    if len(message.data) != info.height * info.width:
        problem = f"{source}: {info.width} x {info.height} cells, but {len(message.data)} values"
        raise InputError(ErrorCode.BAD_WORLD, problem)
    return Occupancy(grid, np.frombuffer(message.data, np.int8).reshape(grid.shape)[::-1].copy())


def regions_to_ros(regions: Regions | World, header: Header) -> msg.Regions:
    return msg.Regions(
        header=header,
        regions=[_area_to_ros(area) for area in regions.areas],
        declared=label_sets_to_ros(regions.declared),
        robot_radius=float(regions.robot_radius),
        cell_size=float(regions.cell_size),
    )


def regions_from_ros(message: msg.Regions) -> Regions:
    validation.check_region_count(len(message.regions), "regions")
    areas = with_discs([_area_from_ros(region) for region in message.regions], message.robot_radius)
    declared = in_order(tidy_labels(label_set.labels) for label_set in message.declared)
    cell_size = message.cell_size or MAP_CELL_SIZE
    validation.check_areas(areas, declared)
    validation.check_sizes(message.robot_radius, cell_size)
    return Regions(areas, declared, None, message.robot_radius, cell_size, name="regions")


def tidy_labels(labels: Iterable[str]) -> LabelSet:
    return frozenset(map(validation.tidy_label, labels))


def _area_to_ros(area: LabelledPolygon) -> msg.Region:
    stop = [*(area.stop or ()), *([] if area.stop_yaw is None else [area.stop_yaw])]
    return msg.Region(
        labels=sorted(area.labels),
        polygon=points_to_ros(area.polygon),
        stop=[float(number) for number in stop],
        dwell=float(area.dwell),
    )


def _area_from_ros(region: msg.Region) -> LabelledPolygon:
    stop = list(region.stop)
    if len(stop) == 1:
        raise InputError(ErrorCode.BAD_WORLD, "regions: a stop is [x, y] or [x, y, yaw]")
    return LabelledPolygon(
        tidy_labels(region.labels),
        without_spurs(points_from_ros(region.polygon)),
        stop=(stop[0], stop[1]) if stop else None,
        stop_yaw=stop[2] if len(stop) == 3 else None,
        dwell=region.dwell,
    )


def system_to_ros(system: nx.DiGraph, revision: str, header: Header) -> msg.TransitionSystem:
    states = [
        msg.State(id=state, labels=sorted(data["labels"]), regions=sorted(data["regions"]))
        for state, data in system.nodes(data=True)
    ]
    label_sets = in_order(labels for _, labels in system.nodes(data="labels"))
    messages = list(zip(label_sets, label_sets_to_ros(label_sets), strict=True))
    transitions = [
        msg.Transition(source=a, target=b, policies=[m for own, m in messages if own in policies])
        for a, b, policies in system.edges(data="policies")
    ]
    return msg.TransitionSystem(
        header=header, revision=revision, states=states, transitions=transitions
    )


def system_from_ros(message: msg.TransitionSystem) -> nx.DiGraph:
    system = nx.DiGraph()
    for state in message.states:
        system.add_node(state.id, labels=frozenset(state.labels), regions=frozenset(state.regions))
    for edge in message.transitions:
        system.add_edge(edge.source, edge.target, policies=set(label_sets_from_ros(edge.policies)))
    return system
