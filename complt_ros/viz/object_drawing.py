"""Draws a survey on a map: the objects, and the floor that has not been seen."""

import os
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch

from complt_ros.objects.model import SIGHT, SeenObject, Survey
from complt_ros.objects.visibility import Visibility
from complt_ros.viz.colours import INK, colour_of, tint_of
from complt_ros.viz.map_drawing import draw_cells, draw_map, outline_of, panel_size
from complt_ros.viz.plot_style import TAG, house_style, save_still, shortened
from complt_ros.world.grid.region_grid import RegionGrid
from complt_ros.world.model import World

_NOT_SEEN = (0.45, 0.5, 0.6, 0.35)


def draw_objects(axes: Axes, world: World, objects: Sequence[SeenObject]) -> None:
    """A confirmed object is filled, and has the region of its label. A sighting is an outline."""
    for seen in objects:
        colour = tint_of(colour_of(frozenset([seen.label]), world.markers))
        if not seen.confirmed:
            style = {"fill": False, "edgecolor": INK, "linestyle": ":", "linewidth": 0.7}
            axes.add_artist(PathPatch(outline_of(seen.shape), zorder=3, **style))  # type: ignore[arg-type]
            continue
        region = outline_of(seen.shape.buffer(world.objects[seen.label].near))
        axes.add_artist(PathPatch(region, facecolor=(*colour, 0.2), edgecolor=colour, zorder=1))
        axes.add_artist(PathPatch(outline_of(seen.shape), fc=colour, ec=INK, lw=0.5, zorder=3))
        name = shortened(seen.label, 30)
        place = (seen.shape.centroid.x, seen.shape.bounds[3] + 0.1)
        axes.text(
            *place, name, ha="center", va="bottom", fontsize=8, bbox=TAG, zorder=7, clip_on=True
        )


def draw_not_seen(axes: Axes, visibility: Visibility, survey: Survey) -> None:
    mask = visibility.not_seen(survey, SIGHT).reshape(visibility.grid.shape)
    limits = {"xlim": axes.get_xlim(), "ylim": axes.get_ylim()}
    draw_cells(axes, visibility.grid, mask, _NOT_SEEN, zorder=0.5)
    axes.set(**limits)


def plot_objects(world: World, objects: Sequence[SeenObject], file: str | os.PathLike[str]) -> None:
    region_grid = RegionGrid(world)
    with house_style():
        width, height = panel_size(region_grid, 7.0)
        figure = Figure((width + 0.6, height + 0.7), layout="constrained")
        axes = figure.subplots()
        draw_map(axes, region_grid)
        draw_objects(axes, world, objects)
        axes.set_title(f"{shortened(world.name, 30)}: the objects that have been seen", fontsize=11)
        save_still(figure, file)
