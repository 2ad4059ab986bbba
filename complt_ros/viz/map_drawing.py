"""Draws a region grid in the map frame: walls, regions, stop poses and the robot."""

import math
from collections.abc import Sequence

import numpy as np
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.markers import MarkerStyle
from matplotlib.patches import Circle, Patch, PathPatch
from matplotlib.path import Path
from matplotlib.transforms import Affine2D
from numpy.typing import ArrayLike
from shapely.geometry.polygon import orient

from complt_ros.logic.labels import LabelSet, describe, in_order
from complt_ros.viz.colours import FLOOR, INK, KEEPOUT, Colour, colour_of, tint_of
from complt_ros.viz.plot_style import TAG, shortened, symbol
from complt_ros.world.geometry import Floats, Grid, Mask, Point
from complt_ros.world.grid.region_grid import RegionGrid

_UNKNOWN = (0.84, 0.85, 0.87, 1.0)
_WALL = (0.27, 0.3, 0.36, 1.0)
_KEEPOUT = (*KEEPOUT, 0.6)
_ROBOT = (0.98, 0.78, 0.12)
_MAX_PIXELS = 1200  # along one side of a layer
_MAX_NAMES = 150
_MAX_LEGEND = 24


def view(region_grid: RegionGrid) -> Floats:
    """The lower left and upper right corners of the map, without its unknown margins."""
    occupancy = region_grid.world.occupancy
    known = occupancy.values >= 0
    rows, columns = np.flatnonzero(known.any(axis=1)), np.flatnonzero(known.any(axis=0))
    corners = occupancy.grid.outline()
    if len(rows):
        box = [(r, c) for r in (rows[0], rows[-1] + 1) for c in (columns[0], columns[-1] + 1)]
        corners = occupancy.grid.to_map(box)
    low, high = corners.min(axis=0), corners.max(axis=0)
    margin = 0.0 if known.all() else 0.02 * (high - low).max()
    return np.array([low - margin, high + margin])


def panel_size(region_grid: RegionGrid, side: float) -> tuple[float, float]:
    """The width and height in inches of a map panel whose area is `side` squared."""
    width, height = np.ptp(view(region_grid), axis=0)
    stretch = math.sqrt(min(max(width / height, 0.5), 2.5))
    return side * stretch, side / stretch


def draw_map(
    axes: Axes, region_grid: RegionGrid, path: ArrayLike = (), palette: Sequence[Colour] = ()
) -> list[Artist]:
    """Returns legend entries: keep-out zones, and the label sets that are shown by a symbol.

    Names keep off the `path`. With a `palette`, regions take its colours and not their markers'.
    """
    occupancy = region_grid.world.occupancy
    bounds = view(region_grid)
    axes.set_facecolor(_UNKNOWN)
    outline = Path(occupancy.grid.outline()[[0, 1, 2, 3, 0]], closed=True)
    axes.add_patch(PathPatch(outline, facecolor=FLOOR, linewidth=0, zorder=0))
    unnamed = _draw_regions(axes, region_grid, shapely.box(*bounds.ravel()), path, palette)
    draw_cells(axes, occupancy.grid, occupancy.values < 0, _UNKNOWN, zorder=2)
    draw_cells(axes, occupancy.grid, occupancy.walls & (occupancy.values > 0), _WALL, zorder=2.1)
    kept_out = region_grid.world.obstructed.walls & ~occupancy.walls
    draw_cells(axes, occupancy.grid, kept_out, _KEEPOUT, zorder=1.9)
    zones = [Patch(color=_KEEPOUT, label="keep-out zone")] if kept_out.any() else []
    for area in region_grid.world.areas:
        if area.stop:
            axes.plot(*area.stop, "x", color=INK, markersize=5, zorder=4)
    axes.set(xlim=bounds[:, 0], ylim=bounds[:, 1], aspect="equal")
    axes.tick_params(labelsize=8, length=2)
    symbols = [
        Line2D(
            [],
            [],
            label=describe(labels),
            markersize=8,
            **symbol(labels, region_grid.world.markers),
        )
        for labels in in_order(unnamed)[:_MAX_LEGEND]
    ]
    return [*symbols, *zones]


def draw_cells(axes: Axes, grid: Grid, mask: Mask, colour: Sequence[float], zorder: float) -> None:
    """Paints the true cells in an RGBA colour.

    A large mask is reduced by max pooling, so that thin walls stay visible.
    """
    if not mask.any():
        return
    pool = math.ceil(max(grid.shape) / _MAX_PIXELS)
    for axis in (0, 1):
        mask = np.logical_or.reduceat(mask, np.arange(0, mask.shape[axis], pool), axis)
    pixels = np.tile(np.rint(np.multiply(colour, 255)).astype(np.uint8), (*mask.shape, 1))
    pixels[~mask, 3] = 0
    top = grid.shape[0] * grid.resolution
    side = pool * grid.resolution
    frame = Affine2D().rotate(grid.origin.yaw).translate(*grid.origin.point)
    axes.imshow(
        pixels,
        extent=(0, mask.shape[1] * side, top - mask.shape[0] * side, top),
        origin="upper",
        transform=frame + axes.transData,
        interpolation="nearest" if max(mask.shape) < 400 else "antialiased",
        zorder=zorder,
    )


def draw_robot(axes: Axes, region_grid: RegionGrid, point: Point, radius: float) -> Circle:
    radius = max(radius, 0.008 * np.ptp(view(region_grid), axis=0).max())
    robot = Circle(point, radius, facecolor=_ROBOT, edgecolor=INK, linewidth=1, zorder=8)
    axes.add_patch(robot)
    return robot


def draw_legend(axes: Axes, entries: Sequence[Artist], columns: int) -> None:
    """A legend below the map."""
    if entries:
        legend = axes.legend(
            entries,
            ["label"] * len(entries),  # Matplotlib would drop a label that begins with _
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            borderaxespad=2.4,
            ncols=columns,
            frameon=False,
            fontsize=8,
            handletextpad=0.3,
            columnspacing=1.0,
        )
        for text, entry in zip(legend.get_texts(), entries, strict=True):
            text.set_text(shortened(str(entry.get_label()), 28))


def outline_of(polygon: shapely.Polygon) -> Path:
    polygon = orient(polygon)
    rings = [Path(ring.coords, closed=True) for ring in (polygon.exterior, *polygon.interiors)]
    return Path.make_compound_path(*rings)


def _name_point(
    shape: shapely.Geometry, letters: int, taken: shapely.Geometry, unit: float
) -> Point:
    """The free place that is nearest to the middle of the shape. `unit` is a letter's height."""
    middle = shape.centroid if shape.contains(shape.centroid) else shape.point_on_surface()
    offsets = np.mgrid[-8:9, -8:9].reshape(2, -1).T * unit
    points = middle.coords[0] + offsets[np.argsort(np.hypot(*offsets.T), kind="stable")]
    half = unit * np.array([0.3 * letters + 0.6, 1.1])
    is_free = ~shapely.intersects(taken, shapely.box(*(points - half).T, *(points + half).T))
    best = np.argmax(is_free * (1 + shapely.contains_xy(shape, points)))
    return (points[best, 0], points[best, 1])


def _draw_regions(
    axes: Axes,
    region_grid: RegionGrid,
    shown: shapely.Polygon,
    path: ArrayLike,
    palette: Sequence[Colour],
) -> list[LabelSet]:
    unit = math.sqrt(shown.area) / 55
    points = np.reshape(path, (-1, 2))
    stops = [a.stop for a in region_grid.world.areas if a.stop]
    marks = shapely.buffer(
        shapely.points(np.vstack([points[-1:], *stops])), 1.5 * unit, quad_segs=2
    )
    taken = shapely.union_all([*marks, *([shapely.LineString(points)] if len(points) > 1 else [])])
    shapely.prepare(taken)
    markers = region_grid.world.markers
    side = region_grid.grid.resolution
    unnamed = []
    names = 0
    for face, (labels, whole) in enumerate(
        zip(region_grid.partition.labels, region_grid.partition.shapes, strict=True)
    ):
        shape = whole.intersection(shown)
        if not labels or not shape.area:
            continue
        colour = colour_of(labels, markers)
        tint = np.array(palette[face % len(palette)] if palette else tint_of(colour))
        fill = {"facecolor": (*tint, 0.3), "edgecolor": 0.75 * tint}
        if math.isclose(whole.area, side**2) and math.isclose(whole.length, 4 * side):
            style = MarkerStyle(symbol(labels, markers)["marker"])
            outline = style.get_path().transformed(style.get_transform())
            scale = 0.72 * side / np.ptp(outline.vertices, axis=0).max()
            place = Affine2D().scale(scale).translate(*whole.centroid.coords[0])
            fill = {"facecolor": colour, "edgecolor": INK}
            axes.add_artist(PathPatch(outline.transformed(place), linewidth=1, zorder=1, **fill))
            unnamed.append(labels)
            continue
        axes.add_artist(PathPatch(outline_of(whole), linewidth=1, zorder=1, **fill))
        if (names := names + 1) > _MAX_NAMES:
            unnamed.append(labels)
            continue
        axes.text(
            *_name_point(shape, min(len(describe(labels)), 30), taken, unit),
            shortened(describe(labels), 30),
            ha="center",
            va="center",
            fontsize=8,
            bbox=TAG,
            zorder=7,
            clip_on=True,
        )
    return unnamed
