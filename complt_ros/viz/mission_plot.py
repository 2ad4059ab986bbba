"""Draws a mission as a picture or an animation."""

import os
import textwrap
from collections.abc import Sequence

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.patches import Circle

from complt_ros.atomic_write import write_atomically
from complt_ros.planning.plan import Plan
from complt_ros.viz.annotations import draw_failure, draw_obstruction, draw_visits
from complt_ros.viz.colours import CYCLE, PREFIX
from complt_ros.viz.gif import encode_gif
from complt_ros.viz.map_drawing import draw_legend, draw_map, draw_robot, panel_size, view
from complt_ros.viz.obstruction import Obstruction
from complt_ros.viz.plan_caption import caption
from complt_ros.viz.plot_style import STILLS, file_type, house_style, save_still
from complt_ros.viz.transition_system_drawing import draw_graph
from complt_ros.world.geometry import Floats, Point
from complt_ros.world.grid.region_grid import RegionGrid

FILE_TYPES = (*STILLS, ".gif")

_PANEL = 4.2  # inches
_GIF_DPI = 96
_FRAMES = 70


def plot(
    region_grid: RegionGrid,
    file: str | os.PathLike[str],
    *,
    path: Sequence[Point] = (),
    transition_system: nx.DiGraph | None = None,
    plan: Plan | None = None,
    title: str = "",
    failure: str = "",
    obstruction: Obstruction | None = None,
) -> None:
    """Draws the map with `path`, or with the plan's path if that is empty. A `.gif` is animated.

    A `failure` happened at the end of the path, or is the lack of a plan, with its `obstruction`.
    """
    is_animated = file_type(file, FILE_TYPES) == ".gif"
    points = np.reshape(path if len(path) or plan is None else plan.path, (-1, 2)).astype(float)
    with house_style():
        heading = title or (plan.formula if plan else region_grid.world.name)
        footer = failure or (caption(plan) if plan else "")
        figure, axes, states = _backdrop(region_grid, transition_system, heading, footer)
        entries = draw_map(axes, region_grid, points)
        entries = [] if states else entries  # The drawn states already explain the symbols.
        if plan:
            draw_visits(axes, plan)
        if obstruction:
            entries += draw_obstruction(axes, region_grid, obstruction)
        elif failure and len(points):
            entries += draw_failure(axes, tuple(points[-1]))
        draw_legend(axes, entries, max(2, int(figure.get_figwidth() / 2)))
        trail = _Trail(axes, region_grid, points, plan)
        if not is_animated:
            trail.show(trail.length)
            trail.add_arrows()
            save_still(figure, file)
            return
        _animate(figure, trail, states, file)


def _backdrop(
    region_grid: RegionGrid, graph: nx.DiGraph | None, heading: str, footer: str
) -> tuple[Figure, Axes, dict[int, Circle]]:
    """The figure, the map's axes, and the circle of each region's state."""
    is_building = max(region_grid.grid.shape) > 40
    width, height = panel_size(region_grid, _PANEL * (1.9 if is_building else 1))
    beside = _PANEL if is_building else min(max(height, _PANEL), 1.4 * _PANEL)
    widths = (
        [width] if graph is None else [width, min(beside, 0.6 * width) if is_building else beside]
    )
    letters = int(sum(widths) * 11)
    heading = _wrapped(heading, letters)
    footer = _wrapped(footer, int(letters * 1.2))
    text_height = 0.25 * (heading.count("\n") + footer.count("\n"))
    size = (sum(widths) + 0.4, max([height, *widths[1:]]) + 1.1 + text_height)
    figure = Figure(size, layout=ConstrainedLayoutEngine(w_pad=0.1, h_pad=0.08))
    panels = figure.subplots(1, len(widths), width_ratios=widths, squeeze=False)[0]
    figure.suptitle(heading, fontsize=12, fontweight="bold")
    if footer:
        figure.supxlabel(footer, fontsize=10)
    states: dict[int, Circle] = {}
    if graph is not None:
        circles = draw_graph(panels[1], graph, region_grid.world.markers)
        panels[0].set_title("map (m)", fontsize=9, color="0.4")
        panels[1].set_title("transition system", fontsize=9, color="0.4")
        states = {r: circle for s, circle in circles.items() for r in graph.nodes[s]["regions"]}
    return figure, panels[0], states


def _wrapped(text: str, width: int) -> str:
    return textwrap.fill(text, width, max_lines=3, placeholder=" …")


class _Trail:
    """The robot and the line behind it, in one colour for the prefix and another for the laps."""

    def __init__(
        self, axes: Axes, region_grid: RegionGrid, points: Floats, plan: Plan | None
    ) -> None:
        start = region_grid.world.start
        if not len(points) and start:
            points = np.array([start.point])
        self._axes = axes
        self._region_grid = region_grid
        self._points = points
        self._metres = np.cumsum(
            np.linalg.norm(np.diff(points, axis=0, prepend=points[:1]), axis=1)
        )
        self.length = float(self._metres[-1]) if len(points) else 0.0
        self._laps_from = self._end_of_prefix(plan) if plan and plan.cycle else self.length
        self._lines = [
            axes.plot([], [], color=colour, linewidth=width, solid_capstyle="round", zorder=5)[0]
            for colour, width in ((PREFIX, 2.6), (CYCLE, 1.8))
        ]
        # Small enough to leave an item visible beneath it.
        radius = min(region_grid.world.robot_radius, 0.02 * np.ptp(view(region_grid), axis=0).max())
        self._robot = (
            draw_robot(axes, region_grid, tuple(points[0]), radius) if len(points) else None
        )
        if self.length:
            axes.plot(*points[0], "o", color=PREFIX, markerfacecolor="white", zorder=6)
        self.artists = [*self._lines, *([self._robot] if self._robot else [])]

    def _end_of_prefix(self, plan: Plan) -> float:
        faces = [self._region_grid.partition.at((x, y)) for x, y in self._points.tolist()]
        entries = [0, *(np.flatnonzero(np.diff(faces)) + 1)]
        count = sum(len(step.word) for step in plan.prefix)
        return (
            float(self._metres[entries[count]]) if count < len(entries) and faces else self.length
        )

    def _at(self, metres: float) -> Point:
        x, y = (float(np.interp(metres, self._metres, column)) for column in self._points.T)
        return (x, y)

    def show(self, metres: float) -> int | None:
        """Put the robot this far along its path, and return its region."""
        if self._robot is None:
            return None
        spans = (0.0, min(metres, self._laps_from)), (self._laps_from, metres)
        for line, (low, high) in zip(self._lines, spans, strict=True):
            between = self._points[(self._metres > low) & (self._metres < high)]
            points = [self._at(low), *between, self._at(high)] if low < high else []
            line.set_data(*np.reshape(points, (-1, 2)).T)
        self._robot.set_center(self._at(metres))
        cell = self._region_grid.nearest_cell(self._at(metres))
        return None if cell is None else self._region_grid.region_at(cell).id

    def add_arrows(self) -> None:
        gap = np.ptp(view(self._region_grid), axis=0).max() / 7
        for metres in np.arange(gap / 2, self.length - gap / 4, max(gap, self.length / 60)):
            colour = PREFIX if metres < self._laps_from else CYCLE
            style = {"arrowstyle": "-|>", "color": colour, "mutation_scale": 14, "linewidth": 0}
            tip = self._at(metres)
            tail = self._at(metres - gap / 40)
            self._axes.annotate(
                "", tip, tail, arrowprops=style | {"shrinkA": 0, "shrinkB": 0}, zorder=5
            )


def _animate(
    figure: Figure, trail: _Trail, states: dict[int, Circle], file: str | os.PathLike[str]
) -> None:
    """Draws the background once, and for each frame only the parts that move."""
    rings: dict[int | None, Circle] = {}
    for region, circle in states.items():
        ring = Circle(circle.center, circle.radius, fill=False, edgecolor=PREFIX, linewidth=3)
        assert circle.axes
        ring.set_transform(circle.axes.transData)
        rings[region] = ring
    for artist in trail.artists:
        artist.set_animated(True)
    figure.set_dpi(_GIF_DPI)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    backdrop = canvas.copy_from_bbox(figure.bbox)
    frames = []
    for metres in np.linspace(0, trail.length, _FRAMES if trail.length else 1):
        canvas.restore_region(backdrop)
        here = trail.show(metres)
        for artist in [*trail.artists, *([rings[here]] if here in rings else [])]:
            figure.draw_artist(artist)
        frames.append(np.array(canvas.buffer_rgba()))
    write_atomically(file, encode_gif(frames))
