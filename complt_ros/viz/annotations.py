"""What a mission's picture says beside its path: the visits, a failure, and what is in the way."""

from collections import defaultdict
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch

from complt_ros.planning.plan import Plan
from complt_ros.viz.colours import ALARM, CYCLE, INK
from complt_ros.viz.map_drawing import draw_cells, outline_of
from complt_ros.viz.obstruction import Obstruction
from complt_ros.viz.plot_style import shortened
from complt_ros.viz.visits import visits_of
from complt_ros.world.geometry import Point
from complt_ros.world.grid.region_grid import RegionGrid

_REACHABLE = (*CYCLE, 0.16)
_CROSS: dict[str, Any] = {"marker": "X", "color": ALARM, "mec": "white", "linestyle": ""}


def draw_visits(axes: Axes, plan: Plan) -> None:
    numbers = defaultdict(list)
    for number, visit in enumerate(visits_of(plan), 1):
        numbers[round(visit.at[0], 1), round(visit.at[1], 1)].append(str(number))
    box = {"boxstyle": "round,pad=0.25,rounding_size=0.6", "facecolor": INK, "edgecolor": "white"}
    for at, own in numbers.items():
        style: dict[str, Any] = {"color": "white", "size": 8, "weight": "bold", "bbox": box}
        text = shortened(", ".join(own), 12)
        axes.annotate(text, at, (7, -12), textcoords="offset points", zorder=9, **style)


def draw_failure(axes: Axes, point: Point) -> list[Artist]:
    axes.plot(*point, markersize=14, zorder=10, **_CROSS)
    return [Line2D([], [], markersize=10, label="it failed here", **_CROSS)]


def draw_obstruction(axes: Axes, region_grid: RegionGrid, found: Obstruction) -> list[Artist]:
    draw_cells(axes, region_grid.grid, found.reachable, _REACHABLE, zorder=1.5)
    entries: list[Artist] = [Patch(color=_REACHABLE, label="the robot can get here")]
    styles: dict[str, Any] = {
        "forbidden": (found.forbidden, {"edgecolor": ALARM, "hatch": "///"}),
        "goal": (found.goals, {"edgecolor": INK, "linestyle": "--"}),
    }
    for label, (areas, style) in styles.items():
        for area in areas:
            axes.add_artist(PathPatch(outline_of(area.shape), fill=False, lw=2, zorder=3, **style))
        if areas:
            entries.append(Patch(label=label, fill=False, **style))
    for point in found.points:
        axes.plot(*point, markersize=14, zorder=10, **_CROSS)
    if found.points:
        entries.append(Line2D([], [], markersize=10, label="in the way", **_CROSS))
    return entries
