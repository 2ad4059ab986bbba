"""World files, and the bundled examples."""

import os
import warnings
from dataclasses import replace
from importlib import resources
from pathlib import Path

import shapely

from complt_ros.logic.labels import FREE_SPACE, LabelSet, describe, in_order
from complt_ros.world import size_limits
from complt_ros.world.checks import validation
from complt_ros.world.checks.site_validation import check_site
from complt_ros.world.error_messages import bad_world, shown
from complt_ros.world.geometry import Point, Pose
from complt_ros.world.io.character_grid import legend_key, read_rows
from complt_ros.world.io.filter_masks import read_keepout, read_speed_mask
from complt_ros.world.io.map_server import is_map, map_document, read_map
from complt_ros.world.io.marker_styles import MARKER_KEYS, read_floor, read_marker
from complt_ros.world.io.object_kinds import read_objects
from complt_ros.world.io.region_shapes import with_discs, without_spurs
from complt_ros.world.io.site_file import SITE_KEYS, read_site
from complt_ros.world.io.yaml_document import YamlNode, read_document
from complt_ros.world.model import (
    LabelledPolygon,
    Marker,
    Occupancy,
    World,
    grid_world,
)
from complt_ros.world.store import Regions

VERSION = 1
EXAMPLES = ("boxman1", "boxman2", "nested", "office", "hospital")

_GRID_KEYS = ("grid", "resolution", "legend")
_MAP_KEYS = ("map", "cell_size")
_COMMON_KEYS = (
    *("version", "robot_radius", "start", "regions", "objects"),
    *("markers", "floor", "keepout", "speed_mask"),
    *SITE_KEYS,
)


def world_path(world: str | os.PathLike[str]) -> Path:
    """The file for a path or an example's name. An existing file has priority over an example."""
    path = Path(os.path.expanduser(world))
    if os.fspath(world) in EXAMPLES and not os.path.isfile(path):
        return Path(str(resources.files("complt_ros") / "data" / "worlds" / f"{world}.yaml"))
    if not os.fspath(world) or not os.path.exists(path):
        cause = f"no such file or example; the examples are {', '.join(EXAMPLES)}"
        raise bad_world(os.fspath(world)[:300] or "''", cause)
    return path


def load_world(path: str | os.PathLike[str]) -> World:
    """Read a world file, a map_server map (which has no regions) or a bundled example."""
    return world_of(read_document(world_path(path)))


def world_of(document: YamlNode, occupancy: Occupancy | None = None) -> World:
    """If `occupancy` is given, it takes the place of the document's map."""
    if is_map(document):
        return Regions(name=document.file.stem).on(read_map(document))
    fields = _fields(document)
    regions, places, grid = _read(document.file, fields)
    if (occupancy := occupancy or grid) is None:
        if "map" not in fields:
            raise bad_world(
                document.file, "needs a 'grid', or a 'map' that names a map's YAML file"
            )
        occupancy = read_map(map_document(fields["map"]))
    world = regions.on(occupancy)
    validation.check_placement(world, places=places)
    for mask in (*world.keepouts, *(speeds.mask for speeds in world.speed_masks)):
        if not shapely.intersects(
            *shapely.polygons([mask.grid.outline(), occupancy.grid.outline()])
        ):
            key = "keepout" if mask in world.keepouts else "speed_mask"
            raise fields[key].error("the mask lies off the map; check its origin and resolution")
    if world.start and "start" in fields:
        validation.check_on_floor(occupancy, world.start.point, fields["start"].place)
    return world


def load_regions(path: str | os.PathLike[str]) -> Regions:
    """Read a world file without opening its map. The `map` key is optional here."""
    document = read_document(world_path(path))
    if is_map(document):
        return Regions(name=document.file.stem)
    return _read(document.file, _fields(document))[0]


def _fields(document: YamlNode) -> dict[str, YamlNode]:
    version = document.entries().get("version")
    if version and version.number() != VERSION:  # first: later versions may have other keys
        cause = f"this release reads version {VERSION}, not version {version.text()[:20]}"
        raise version.error(cause)
    fields = document.fields((), _GRID_KEYS + _MAP_KEYS + _COMMON_KEYS)
    for key, node in fields.items():
        if "grid" in fields and key in _MAP_KEYS:
            raise node.error("a world with a 'grid' cannot have this key")
        if "grid" not in fields and key in _GRID_KEYS:
            raise node.error("only a world with a 'grid' can have this key")
    if "grid" in fields and "resolution" not in fields:
        raise fields["grid"].error("needs the key 'resolution', the metres of one character")
    return fields


def _read(file: Path, fields: dict[str, YamlNode]) -> tuple[Regions, list[str], Occupancy | None]:
    """The regions, each area's location in the file, and the map if it is a character grid."""
    regions = Regions()
    occupancy = None
    if "grid" in fields:
        world = _grid(fields)
        regions = Regions(
            world.areas, world.declared, world.start, world.robot_radius, world.cell_size
        )
        occupancy = world.occupancy
    if "robot_radius" in fields:
        regions = replace(regions, robot_radius=fields["robot_radius"].number())
        validation.check_radius(regions.robot_radius, fields["robot_radius"].place)
    if "cell_size" in fields:
        regions = replace(regions, cell_size=fields["cell_size"].number())
        validation.check_length(regions.cell_size, fields["cell_size"].place)
    if "start" in fields:
        if regions.start:
            raise fields["start"].error("a second start; the grid has one at '@'")
        regions = replace(regions, start=Pose(*_pose(fields["start"])))
    if "keepout" in fields:
        regions = replace(regions, keepouts=(read_keepout(fields["keepout"]),))
    if "speed_mask" in fields:
        regions = replace(regions, speed_masks=(read_speed_mask(fields["speed_mask"]),))
    if "objects" in fields:
        regions = replace(regions, objects=read_objects(fields["objects"]))

    listed = fields["regions"].items() if "regions" in fields else []
    validation.check_region_count(len(listed), str(file))
    places = [fields["grid"].place for _ in regions.areas] + [node.place for node in listed]
    areas = with_discs([*regions.areas, *map(_area, listed)], regions.robot_radius, places)
    markers = _markers(fields["markers"]) if "markers" in fields else {}
    declared = in_order([*regions.declared, *markers])
    validation.check_areas(areas, declared, source=str(file), places=places)
    used = frozenset().union(*regions.declared, *(area.labels for area in areas))
    if used and (unused := frozenset().union(*markers) - used - regions.objects.keys()):
        names = ", ".join(map(shown, sorted(unused)))
        warnings.warn(f"{fields['markers'].place}: no region is labelled {names}", stacklevel=3)
    if "floor" in fields:
        markers[FREE_SPACE] = read_floor(fields["floor"])
    regions = replace(regions, areas=areas, declared=declared, markers=markers, name=file.stem)
    regions = replace(regions, site=read_site(fields, used.union(*declared, regions.objects)))
    _check_site(regions, fields)
    return regions, places, occupancy


def _check_site(regions: Regions, fields: dict[str, YamlNode]) -> None:
    nodes = fields["actions"].entries() if "actions" in fields else {}
    places = {validation.tidy_label(name): node.place for name, node in nodes.items()}
    check_site(regions, places | {"": fields["rules"].place if "rules" in fields else ""})


def _grid(fields: dict[str, YamlNode]) -> World:
    resolution = fields["resolution"].number()
    validation.check_length(resolution, fields["resolution"].place)
    entries = fields["legend"].entries() if "legend" in fields else {}
    if len(entries) > size_limits.LEGEND_KEYS:
        raise fields["legend"].error(f"over the limit of {size_limits.LEGEND_KEYS} keys")
    legend = {legend_key(key, node): _labels(node) for key, node in entries.items()}
    if len(legend) < len(entries):
        raise fields["legend"].error("a key is repeated, in two spellings of one character")
    return grid_world(read_rows(fields["grid"], legend), legend, resolution)


def _labels(node: YamlNode) -> LabelSet:
    is_bare = isinstance(node.value, str) and not node.is_null
    if is_bare and "," in node.text():
        advice = "put several labels in [brackets]"
        warnings.warn(f"{node.place}: {shown(node.text())} is one label; {advice}", stacklevel=2)
    items = [node] if is_bare else node.items()
    labels = frozenset(validation.tidy_label(item.text()) for item in items)
    validation.check_labels(labels, node.place)
    return labels


def _pose(node: YamlNode) -> list[float]:
    numbers = node.numbers("[x, y] or [x, y, yaw]", 2, 3)
    validation.check_coordinates(numbers, node.place)
    if len(numbers) == 3 and abs(numbers[2]) > 6.3:
        raise node.error(f"the yaw is in radians, and {numbers[2]:g} is more than a full turn")
    return numbers


def _area(node: YamlNode) -> LabelledPolygon:
    fields = node.fields(["labels"], ("polygon", "stop", "dwell", "speed", "neutral"))
    labels = _labels(fields["labels"])
    area = LabelledPolygon(labels, _polygon(fields["polygon"]) if "polygon" in fields else ())
    if "stop" in fields:
        x, y, *yaw = _pose(fields["stop"])
        area = replace(area, stop=(x, y), stop_yaw=yaw[0] if yaw else None)
    if "dwell" in fields:
        area = replace(area, dwell=fields["dwell"].number())
    if "speed" in fields:
        area = replace(area, speed=fields["speed"].number())
    if "neutral" in fields:
        area = replace(area, neutral=fields["neutral"].flag())
    return area


def _polygon(node: YamlNode) -> tuple[Point, ...]:
    """The corners, anticlockwise from the smallest (x, y). The first is not repeated at the end."""
    if isinstance(node.value, list) and len(node.value) > size_limits.CORNERS:
        raise node.error(
            f"{len(node.value):,} corners are over the limit of {size_limits.CORNERS:,}"
        )
    given = _corners(node)
    validation.check_coordinates(given, node.place)
    corners = list(without_spurs(given))
    if len(corners) < 3:
        return tuple(corners)
    if not shapely.LinearRing(corners).is_ccw:
        corners.reverse()
    first = corners.index(min(corners))
    return tuple(corners[first:] + corners[:first])


def _corners(node: YamlNode) -> list[Point]:
    """Each corner's x and y. A z is ignored, unless a decimal comma may have produced it."""
    items = node.items()
    corners = [item.numbers("[x, y] or [x, y, z]", 2, 3) for item in items]
    heights = [corner[2] for corner in corners if len(corner) == 3]
    if heights and (len(heights) < len(corners) or max(heights) - min(heights) >= 1):
        for item, corner in zip(items, corners, strict=True):
            if len(corner) == 3 and all(number.is_integer() for number in corner):
                advice = "write decimals with a point, or give all corners the same z"
                raise item.error(f"expected [x, y], found 3 whole numbers; {advice}")
    return [(x, y) for x, y, *_ in corners]


def _markers(node: YamlNode) -> dict[LabelSet, Marker]:
    items = node.items()
    markers = {}
    if len(items) > size_limits.MARKERS:
        raise node.error(f"{len(items):,} markers are over the limit of {size_limits.MARKERS}")
    for item in items:
        fields = item.fields(["labels"], MARKER_KEYS)
        labels = _labels(fields["labels"])
        if labels in markers:
            raise item.error(f"a second marker for {shown(describe(labels))}")
        markers[labels] = read_marker(item, fields)
    return markers
