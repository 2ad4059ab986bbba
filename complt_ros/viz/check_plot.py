"""Draws the picture of `complt check`, which helps the user to place polygons on the map."""

import math
import os
from collections.abc import Sequence
from typing import Any

import shapely
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.ticker import AutoMinorLocator, MaxNLocator

from complt_ros.viz.colours import ALARM, INK, PREFIX
from complt_ros.viz.map_drawing import (
    draw_cells,
    draw_legend,
    draw_map,
    draw_robot,
    outline_of,
    panel_size,
)
from complt_ros.viz.plot_style import TAG, house_style, save_still, shortened
from complt_ros.world.checks.doors import Door
from complt_ros.world.checks.reachability import Unreachable
from complt_ros.world.geometry import Mask
from complt_ros.world.grid.region_grid import RegionGrid

_INFLATED = (0.25, 0.45, 0.85, 0.3)
_CUT_OFF = (*ALARM, 0.2)
_REGIONS = ((0.2, 0.7, 0.25), (0.62, 0.75, 0.1), (0.0, 0.62, 0.45), (0.45, 0.5, 0.2))
"""Only greens, because the legend has blue, red, purple, orange and yellow."""


def plot_check(
    region_grid: RegionGrid,
    reachable: Mask,
    unreachable: Sequence[Unreachable],
    doors: Sequence[Door],
    file: str | os.PathLike[str],
) -> None:
    world = region_grid.world
    with house_style():
        width, height = panel_size(region_grid, 8.5 if max(region_grid.grid.shape) > 40 else 6)
        figure = Figure((max(width, 5.5) + 0.6, height + 1.3), layout="constrained")
        axes = figure.subplots()
        entries: list[Artist] = [*draw_map(axes, region_grid, palette=_REGIONS)]
        draw_cells(axes, region_grid.grid, ~region_grid.is_open, _INFLATED, zorder=1.5)
        entries.append(Patch(color=_INFLATED, label=f"no room for radius {world.robot_radius:g} m"))
        if (cut_off := region_grid.is_open & ~reachable).any():
            draw_cells(axes, region_grid.grid, cut_off, _CUT_OFF, zorder=1.5)
            entries.append(Patch(color=_CUT_OFF, label="floor that is cut off"))
        hatching: dict[str, Any] = {
            "fill": False,
            "edgecolor": ALARM,
            "hatch": "///",
            "linewidth": 1.5,
        }
        for fault in unreachable:
            if fault.is_stop:
                axes.plot(*fault.at, "o", color=ALARM, fillstyle="none", markersize=12, zorder=6)
            else:
                outline = outline_of(shapely.Polygon(fault.area.polygon))
                axes.add_artist(PathPatch(outline, zorder=3, **hatching))
        if unreachable:
            entries.append(Patch(label="cannot be reached", **hatching))
        ring: dict[str, Any] = {"marker": "D", "color": PREFIX, "fillstyle": "none", "mew": 2}
        for door in doors:
            axes.plot(*door.at, markersize=13, zorder=7, **ring)
            offset: dict[str, Any] = {"xytext": (12, 8), "textcoords": "offset points"}
            axes.annotate(f"{door.width:.2f} m", door.at, bbox=TAG, zorder=8, **offset)
        if doors:
            entries.append(Line2D([], [], linestyle="", label="closed door", **ring))
        if any(area.stop for area in world.areas):
            entries.append(Line2D([], [], marker="x", color=INK, linestyle="", label="stop"))
        if world.start:
            robot = draw_robot(axes, region_grid, world.start.point, world.robot_radius)
            (x, y, yaw) = world.start
            nose = x + robot.radius * math.cos(yaw), y + robot.radius * math.sin(yaw)
            axes.plot([x, nose[0]], [y, nose[1]], color=INK, linewidth=1.2, zorder=9)
            style: dict[str, Any] = {
                "markerfacecolor": robot.get_facecolor(),
                "color": INK,
                "linestyle": "",
            }
            entries.append(Line2D([], [], marker="o", markersize=8, label="start", **style))

        for axis, inches in ((axes.xaxis, width), (axes.yaxis, height)):
            axis.set_major_locator(MaxNLocator(int(2.2 * inches), steps=[1, 2, 5, 10]))
            axis.set_minor_locator(AutoMinorLocator(2))
        axes.ticklabel_format(useOffset=False, style="plain")
        axes.set_axisbelow(False)
        axes.grid(which="major", color=(0.2, 0.4, 0.7), alpha=0.35, linewidth=0.5)
        axes.grid(which="minor", color=(0.2, 0.4, 0.7), alpha=0.12, linewidth=0.5)
        axes.set_title(f"{shortened(world.name, 30)}: x and y in the map frame (m)", fontsize=11)
        draw_legend(axes, entries, max(3, int(width / 1.7)))
        save_still(figure, file)
