"""RViz markers for the regions, the transition system, the plan and the verdict."""

import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

import networkx as nx
import numpy as np
import shapely
from geometry_msgs.msg import Point as Vertex
from geometry_msgs.msg import Vector3
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from complt_msgs import msg
from complt_ros.logic.labels import describe, in_order
from complt_ros.mission.monitor import Mission, MissionState, Verdict
from complt_ros.objects.model import SeenObject
from complt_ros.planning.plan import Plan
from complt_ros.ros.conversions.world import system_from_ros
from complt_ros.viz.colours import ALARM, CYCLE, INK, PREFIX, Colour, colour_of
from complt_ros.viz.plan_caption import caption
from complt_ros.world.geometry import Floats
from complt_ros.world.grid.region_grid import RegionGrid

MAX_TRANSITIONS = 300
"""More would hide the map."""

_FLOOR = 0.01  # metres of height
_PATH = 0.03  # metres of height
_GRAPH = 0.6  # metres of height
_TEXT = 0.9  # metres of height
_GREY: Colour = (0.45, 0.45, 0.5)
_VERDICTS = {
    Verdict.RUNNING: ("running", PREFIX),
    Verdict.SATISFIED: ("satisfied", CYCLE),
    Verdict.VIOLATED: ("violated", ALARM),
    Verdict.GAP: ("unknown: a transition was lost", ALARM),
}


class _Layer:
    """The markers of one namespace. `unit` is a letter's height, which grows with the map."""

    def __init__(self, namespace: str, region_grid: RegionGrid, frame: str) -> None:
        self.array = MarkerArray()
        self._namespace = namespace
        self._frame = frame
        self.unit = min(max(region_grid.grid.shape) * region_grid.grid.resolution / 50, 0.6)

    def add(self, kind: int, colour: Colour, scale: Iterable[float], **fields: Any) -> Marker:
        (r, g, b) = map(float, colour)
        (x, y, z) = (size * self.unit for size in scale)
        marker = Marker(
            header=Header(frame_id=self._frame),
            ns=self._namespace,
            id=len(self.array.markers),
            type=kind,
            scale=Vector3(x=x, y=y, z=z),
            color=ColorRGBA(r=r, g=g, b=b, a=1.0),
            **fields,
        )
        self.array.markers.append(marker)
        return marker

    def line(self, points: Any, height: float, colour: Colour, width: float) -> None:
        if len(points) > 1:
            vertices = [_vertex(point, height) for point in points]
            self.add(Marker.LINE_STRIP, colour, (width, 0, 0), points=vertices)

    def ball(self, point: Any, height: float, colour: Colour, size: float) -> None:
        self.add(Marker.SPHERE, colour, [size] * 3).pose.position = _vertex(point, height)

    def text(self, text: str, point: Any, colour: Colour = INK, size: float = 1.0) -> None:
        # RViz takes the width of a space from scale.x.
        marker = self.add(Marker.TEXT_VIEW_FACING, colour, (0.3 * size, 0, size), text=text)
        marker.pose.position = _vertex(point, _TEXT)


def _vertex(point: Any, height: float) -> Vertex:
    return Vertex(x=float(point[0]), y=float(point[1]), z=height)


def all_markers(
    region_grid: RegionGrid,
    system: msg.TransitionSystem,
    mission: Mission | None,
    state: MissionState,
    halted: str,
    header: Header,
) -> MarkerArray:
    """The whole picture, after a marker that deletes the last one."""
    frame = header.frame_id
    layers = [region_markers(region_grid, frame)]
    if _belongs_to(system, region_grid):
        layers.append(system_markers(region_grid, system_from_ros(system), frame))
    if mission:
        layers.append(plan_markers(region_grid, mission.plan, frame))
        layers.append(verdict_markers(region_grid, mission, state, frame, halted))
    clear = Marker(header=header, action=Marker.DELETEALL)
    return MarkerArray(markers=[clear, *(marker for layer in layers for marker in layer.markers)])


def _belongs_to(system: msg.TransitionSystem, region_grid: RegionGrid) -> bool:
    """Whether the transition system names only this grid's regions, and its own states."""
    states = {state.id for state in system.states}
    regions = len(region_grid.regions)
    return (
        system.revision == region_grid.world.revision
        and all({edge.source, edge.target} <= states for edge in system.transitions)
        and all(0 <= min(state.regions, default=-1) < regions for state in system.states)
    )


def region_markers(region_grid: RegionGrid, frame: str) -> MarkerArray:
    layer = _Layer("regions", region_grid, frame)
    for labels, shape in zip(
        region_grid.partition.labels, region_grid.partition.shapes, strict=True
    ):
        if labels:
            for ring in shapely.get_rings(shape):
                layer.line(ring.coords, _FLOOR, colour_of(labels, region_grid.world.markers), 0.3)
            x, y = shape.point_on_surface().coords[0]
            layer.text(describe(labels), (x, y + layer.unit), size=0.8)
    for area in region_grid.world.areas:
        if area.stop:
            layer.ball(area.stop, _FLOOR, INK, 0.4)
    return layer.array


def object_markers(
    region_grid: RegionGrid, objects: Sequence[SeenObject], frame: str
) -> MarkerArray:
    """A confirmed object has its name, and the border of its label. A sighting is a thin line."""
    layer = _Layer("objects", region_grid, frame)
    world = region_grid.world
    for seen in objects:
        colour = colour_of(frozenset([seen.label]), world.markers)
        layer.line(seen.shape.exterior.coords, _PATH, colour, 0.3 if seen.confirmed else 0.08)
        if seen.confirmed and seen.label in world.objects:
            region = seen.shape.buffer(world.objects[seen.label].near, quad_segs=4)
            layer.line(region.exterior.coords, _FLOOR, colour, 0.12)
            layer.text(seen.label, seen.shape.centroid.coords[0], size=0.8)
    return layer.array


def system_markers(region_grid: RegionGrid, system: nx.DiGraph, frame: str) -> MarkerArray:
    """Each state floats above the first of its regions. Policies get their own namespace."""
    layer, words = (_Layer(name, region_grid, frame) for name in ("transition_system", "policies"))
    at = {
        state: _middle(region_grid, min(regions)) for state, regions in system.nodes(data="regions")
    }
    for state, labels in system.nodes(data="labels"):
        layer.ball(
            at[state], _GRAPH, colour_of(labels, region_grid.world.markers) if labels else _GREY, 1
        )
    for source, target, policies in list(system.edges(data="policies"))[:MAX_TRANSITIONS]:
        along = at[target] - at[source]
        along *= layer.unit / max(float(np.linalg.norm(along)), 1e-9)
        aside = 0.25 * np.array([along[1], -along[0]])  # so that the way back shows too
        tail = at[source] + aside + along / 2
        tip = at[target] + aside - along / 2
        ends = [_vertex(tail, _GRAPH), _vertex(tip, _GRAPH)]
        layer.add(Marker.ARROW, _GREY, (0.08, 0.35, 0.5), points=ends)
        if policies:
            words.text("\n".join(map(describe, in_order(policies))), (2 * tail + tip) / 3, size=0.5)
    return MarkerArray(markers=[*layer.array.markers, *words.array.markers])


def _middle(region_grid: RegionGrid, region: int) -> Floats:
    """The waypoint of the region that is nearest to its centre of mass."""
    cells = region_grid.cells(region)
    nearest = cells[np.linalg.norm(cells - cells.mean(axis=0), axis=1).argmin()]
    return np.asarray(region_grid.waypoints([nearest])[0])


def plan_markers(region_grid: RegionGrid, plan: Plan, frame: str) -> MarkerArray:
    """The prefix and the lap in two colours, and each step's number where it ends."""
    layer = _Layer("plan", region_grid, frame)
    path = np.reshape(plan.path, (-1, 2))
    if len(path):
        metres = np.cumsum(np.linalg.norm(np.diff(path, axis=0, prepend=path[:1]), axis=1))
        lengths = np.cumsum([0, *(step.length_m for step in plan.prefix + plan.cycle)])
        ends = [int(np.abs(metres - length).argmin()) for length in lengths]
        lap = ends[len(plan.prefix)] if plan.cycle else len(path)
        layer.line(path[: lap + 1], _PATH, PREFIX, 0.3)
        layer.line(path[lap:], _PATH, CYCLE, 0.3)
        for number, end in enumerate(ends[1:], 1):
            colour = PREFIX if number <= len(plan.prefix) else CYCLE
            layer.text(str(number), path[end] - 0.7 * layer.unit, colour)
    return layer.array


def verdict_markers(
    region_grid: RegionGrid, mission: Mission, state: MissionState, frame: str, halted: str = ""
) -> MarkerArray:
    """A banner above the map. `halted` says why a mission without a verdict is not running."""
    layer = _Layer("verdict", region_grid, frame)
    if state.mission_id == mission.id and state.verdict in _VERDICTS:
        word, colour = _VERDICTS[state.verdict]
        if halted and state.verdict == Verdict.RUNNING:
            word = halted
            colour = _GREY
        if mission.plan.cycle:
            word += f", laps done: {state.laps_done}"
        steps = caption(mission.plan).replace("  →  ", " > ")  # RViz's font is ASCII
        lines = [text[:200] for text in (mission.plan.formula, steps, word)]
        text = "\n".join(textwrap.fill(line, 70) for line in lines)
        outline = region_grid.grid.outline()
        above = outline[:, 1].max() + (text.count("\n") + 2) * layer.unit
        layer.text(text, (outline[:, 0].mean(), above), colour)
    return layer.array
