"""Checks on a world, for both files and messages. Each raises InputError(BAD_WORLD).

Error messages use `source` for the file or topic, and `places` for each area's location in it.
"""

import math
import unicodedata
import warnings
from collections.abc import Iterable, Sequence

import numpy as np
import shapely

from complt_ros.logic.labels import LABEL_LENGTH, LabelSet, describe, tidy_label
from complt_ros.world import size_limits
from complt_ros.world.checks.overlap_limits import check_overlaps
from complt_ros.world.error_messages import bad_world, shown
from complt_ros.world.geometry import Grid, Point, runs
from complt_ros.world.model import FREE, OCCUPIED, LabelledPolygon, Occupancy, World


def check_labels(labels: LabelSet, place: str) -> None:
    if not labels:
        raise bad_world(place, "needs at least one label")
    for label in sorted(labels):
        if not tidy_label(label[: 2 * LABEL_LENGTH]):
            raise bad_world(place, "a label is empty")
        if len(label) > LABEL_LENGTH:
            cause = f"is over the limit of {LABEL_LENGTH} characters"
            raise bad_world(place, f"the label {shown(label)} {cause}")
        if any(unicodedata.category(c) in ("Cc", "Cs") or c in "\ufffe\uffff" for c in label):
            raise bad_world(place, f"the label {shown(label)} holds a control character")


def checked_label_sets(given: object) -> tuple[LabelSet, ...]:
    """The `label_sets` of a gymnasium environment."""
    place = "label_sets"
    if not isinstance(given, tuple | list) or not given:
        advice = "the environment needs a tuple of frozensets, one for each row of 'sensors'"
        raise bad_world(place, f"{advice}, not {given!r:.80}")
    if len(given) > size_limits.LABEL_SETS:
        raise bad_world(place, f"{len(given):,} are over the limit of {size_limits.LABEL_SETS}")
    for number, labels in enumerate(given):
        if not isinstance(labels, set | frozenset) or not all(isinstance(n, str) for n in labels):
            raise bad_world(f"{place}[{number}]", f"must be a set of names, not {labels!r:.80}")
        check_labels(frozenset(labels), f"{place}[{number}]")
        if labels in given[:number]:
            raise bad_world(place, f"`{describe(labels)}` stands twice")
    return tuple(map(frozenset, given))


def check_range(value: float, low: float, high: float, place: str, unit: str = "m") -> None:
    if not low <= value <= high:
        raise bad_world(place, f"must be from {low:g} to {high:g} {unit}, not {value:g}")


def check_length(metres: float, place: str) -> None:
    """Check a resolution or a cell size."""
    check_range(metres, *size_limits.LENGTH, place)


def check_radius(metres: float, place: str) -> None:
    check_range(metres, 0, size_limits.ROBOT_RADIUS, place)


def check_speed(speed: float, place: str) -> None:
    if not speed >= size_limits.LOWEST_SPEED:
        raise bad_world(place, f"must be at least {size_limits.LOWEST_SPEED:g} m/s, not {speed:g}")


def check_coordinates(numbers: object, place: str) -> None:
    if not (np.abs(np.asarray(numbers, float)) <= size_limits.COORDINATE).all():
        raise bad_world(
            place, f"coordinates must be finite, and within {size_limits.COORDINATE:,.0f} m"
        )


def check_grid(grid: Grid, source: str = "map") -> None:
    """Check a map's size, resolution and origin. Call this before the cells are read."""
    rows, columns = grid.shape
    if rows < 1 or columns < 1:
        raise bad_world(source, f"the map is empty: {columns} x {rows} cells")
    if rows * columns > size_limits.MAP_PIXELS:
        cause = f"{columns} x {rows} cells are over the limit of {size_limits.MAP_PIXELS:,}"
        raise bad_world(source, cause)
    check_length(grid.resolution, f"{source}: resolution")
    check_coordinates(grid.origin, f"{source}: origin")


def fitting_cell_size(grid: Grid, cell_size: float, source: str = "map") -> float:
    """`cell_size`, increased with a warning if the map would otherwise have too many cells."""
    rows, columns = grid.shape
    per_cell = max(rows * columns, max(rows, columns) ** 2 / size_limits.PLANNING_CELLS)
    least = grid.resolution * math.sqrt(per_cell / size_limits.PLANNING_CELLS)
    if cell_size >= least:
        return cell_size
    grown = math.ceil(least * 1000) / 1000
    warnings.warn(
        f"{source}: cells of {cell_size:g} m would be over the limit of "
        f"{size_limits.PLANNING_CELLS:,}; using cells of {grown:g} m, which may close narrow doors",
        stacklevel=2,
    )
    return grown


def check_areas(
    areas: Sequence[LabelledPolygon],
    declared: Iterable[LabelSet] = (),
    *,
    source: str = "regions",
    places: Sequence[str] = (),
) -> None:
    """Check labels, polygons, stops and their limits. These checks need no map."""
    check_region_count(len(areas), source)
    corners = sum(len(area.polygon) for area in areas)
    if corners > size_limits.CORNERS:
        raise bad_world(
            source, f"{corners:,} corners are over the limit of {size_limits.CORNERS:,}"
        )
    declared = tuple(declared)
    names = frozenset().union(*declared, *(area.labels for area in areas))
    if len(names) > size_limits.LABELS:
        raise bad_world(
            source, f"{len(names):,} labels are over the limit of {size_limits.LABELS:,}"
        )
    for labels in declared:
        check_labels(labels, source)
    for area, place in zip(areas, area_places(areas, source, places), strict=True):
        check_labels(area.labels, place)
        check_coordinates([*area.polygon, area.stop or (0, 0), (area.stop_yaw or 0, 0)], place)
        check_range(area.dwell, 0, size_limits.DWELL, f"{place}: dwell", "s")
        check_speed(area.speed, f"{place}: speed")
    check_overlaps(areas, source)
    for area, place in zip(areas, area_places(areas, source, places), strict=True):
        _check_polygon(area, place)
    _check_lookalikes(names, source)


def check_region_count(count: int, source: str) -> None:
    if count > size_limits.REGIONS:
        raise bad_world(source, f"{count:,} regions are over the limit of {size_limits.REGIONS:,}")


def check_sizes(robot_radius: float, cell_size: float, source: str = "regions") -> None:
    check_radius(robot_radius, f"{source}: robot_radius")
    check_length(cell_size, f"{source}: cell_size")


def check_placement(world: World, *, source: str = "", places: Sequence[str] = ()) -> None:
    """Check that each area has free space and no stop is in a wall. Repeat for each new map."""
    outline = shapely.Polygon(world.occupancy.grid.outline())
    for area, place in zip(
        world.areas, area_places(world.areas, source or world.name, places), strict=True
    ):
        polygon = shapely.Polygon(area.polygon)
        name = shown(describe(area.labels))
        if not polygon.intersection(outline).area:
            raise bad_world(
                place, f"the region {name} lies off the map, {_extent(world.occupancy)}"
            )
        if not _has_floor(world.occupancy, polygon):
            raise bad_world(place, f"the region {name} lies wholly in a wall or in unknown space")
        if area.stop:
            check_on_floor(world.occupancy, area.stop, f"{place}: stop")


def check_on_floor(occupancy: Occupancy, point: Point, place: str) -> None:
    check_coordinates(point, place)
    cell = occupancy.grid.cell_at(point)
    at = f"({point[0]:g}, {point[1]:g})"
    if not occupancy.grid.holds(cell):
        raise bad_world(place, f"{at} lies off the map, {_extent(occupancy)}")
    if occupancy.walls[cell]:
        where = "in unknown space, which counts as" if occupancy.values[cell] < 0 else "in"
        raise bad_world(place, f"{at} lies {where} a wall")


def warn_of_costs(keepout: Occupancy, source: str) -> None:
    """Nav2 reads values between free and occupied as costs, which the planner does not have."""
    if count := np.count_nonzero((keepout.values > FREE) & (keepout.values < OCCUPIED)):
        warnings.warn(
            f"{source}: {count:,} cells have values from 1 to 99, which the robot may cross; "
            "only the value 100 keeps it out",
            stacklevel=2,
        )


def area_places(
    areas: Sequence[LabelledPolygon], source: str, places: Sequence[str]
) -> Sequence[str]:
    """How an error message names each area: by `places` if given, otherwise by its index."""
    return places or [f"{source}: regions[{i}]" for i in range(len(areas))]


def _extent(occupancy: Occupancy) -> str:
    (left, bottom), (right, top) = np.sort(occupancy.grid.outline(), axis=0)[[0, -1]]
    return f"which spans x {left:.2f} to {right:.2f} m and y {bottom:.2f} to {top:.2f} m"


def _check_polygon(area: LabelledPolygon, place: str) -> None:
    if not area.polygon:
        raise bad_world(place, "needs a 'polygon' of at least 3 corners, or a 'stop'")
    if len(set(area.polygon)) < 3:
        raise bad_world(place, "the polygon needs at least 3 different corners")
    polygon = shapely.Polygon(area.polygon)
    if not polygon.convex_hull.area:
        raise bad_world(place, "the polygon has no area: its corners lie on one line")
    if not polygon.is_valid:
        near = shapely.is_valid_reason(polygon).partition("[")[2].rstrip("]").split()
        at = ", ".join(f"{float(number):g}" for number in near)
        raise bad_world(place, f"the polygon crosses itself at ({at}); list its corners in order")
    if polygon.buffer(-size_limits.THINNEST / 2, join_style="bevel").is_empty:
        raise bad_world(
            place, f"the polygon is thinner than the limit of {size_limits.THINNEST:g} m"
        )
    if area.stop and not shapely.contains_xy(polygon, *area.stop):
        x, y = area.stop
        raise bad_world(place, f"the stop ({x:g}, {y:g}) is not inside the region's polygon")


def _check_lookalikes(labels: LabelSet, source: str) -> None:
    """Report similar labels. Given `Garage` and `garage`, `G !garage` avoids only one of them."""
    seen: dict[str, str] = {}
    for label in sorted(labels):
        parts = label.replace("&", " ").split()
        if len(parts) > 1 and labels.issuperset(parts):
            advice = f"for several, write [{', '.join(parts)}]"
            warnings.warn(f"{source}: {shown(label)} is one label; {advice}", stacklevel=3)
        other = seen.setdefault(tidy_label(label).casefold(), label)
        if other != label:
            pair = f"the labels {ascii(other)} and {ascii(label)}"
            if tidy_label(other) == tidy_label(label):
                raise bad_world(source, f"{pair} look the same; spell them alike")
            warnings.warn(
                f"{source}: {pair} differ only in case; a formula names just one", stacklevel=3
            )


def _has_floor(occupancy: Occupancy, polygon: shapely.Polygon) -> bool:
    grid = occupancy.grid
    inside = polygon.point_on_surface()
    cell = grid.cell_at((inside.x, inside.y))
    if grid.holds(cell) and not occupancy.walls[cell]:
        return True
    rows, columns = grid.window(shapely.get_coordinates(polygon))
    # Shrink the polygon, so that a free cell which only touches its border does not count.
    core = polygon.buffer(-size_limits.THINNEST / 4, join_style="bevel")
    shapely.prepare(core)
    for top in range(rows.start, rows.stop, 64):
        floor = runs(~occupancy.walls[top : min(top + 64, rows.stop), columns])
        strips = shapely.polygons(grid.to_map(floor + np.array([top, columns.start])))
        if shapely.intersects(core, strips).any():
            return True
    return False
