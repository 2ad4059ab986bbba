"""Named poses and polygons from GeoJSON, which Nav2's route graphs are too, and from CSV."""

import csv
import io
import json
import math
from collections.abc import Iterator
from typing import Any

import shapely
from shapely.errors import ShapelyError
from shapely.geometry import shape

from complt_ros.world import size_limits
from complt_ros.world.error_messages import bad_world, shown

_NAMES = ("name", "label", "labels", "id")
_NO_HEADER = "the first row must name the columns: name, x, y and yaw; or name and wkt"
Region = dict[str, Any]


def read_regions(file: str, data: bytes) -> list[Region]:
    """The name of the file says which format it has."""
    is_json = file.lower().endswith((".json", ".geojson"))
    try:
        text = data.decode("utf-8-sig")
    except UnicodeDecodeError:
        raise bad_world(file, "not UTF-8 text; save it as UTF-8") from None
    try:
        regions = list(_from_geojson(file, text) if is_json else _from_csv(file, text))
    except (
        ValueError,
        TypeError,
        LookupError,
        AttributeError,
        RecursionError,
        csv.Error,
        ShapelyError,
    ) as error:
        kind = "GeoJSON" if is_json else "CSV"
        raise bad_world(file, f"cannot be read as {kind}: {str(error)[:200]}") from None
    if not 0 < len(regions) <= size_limits.REGIONS:
        cause = f"it has {len(regions):,} points and polygons; the limit is {size_limits.REGIONS:,}"
        raise bad_world(file, cause if regions else "it has no point and no polygon")
    return regions


def _regions(place: str, names: list[str], geometry: Any, yaw: float | None) -> Iterator[Region]:
    """Lines, such as the edges of a route graph, are left out."""
    for part in shapely.get_parts(geometry):
        points = shapely.get_coordinates(part).tolist()
        if not all(math.isfinite(n) for n in (yaw or 0, *(n for point in points for n in point))):
            raise bad_world(place, "a number is not finite")
        if part.geom_type == "Point":
            yield {"labels": names, "stop": points[0] if yaw is None else [*points[0], yaw]}
        elif part.geom_type == "Polygon":
            if part.interiors:
                raise bad_world(place, "the polygon has a hole; divide it into two")
            yield {"labels": names, "polygon": points[:-1]}


def _from_geojson(file: str, text: str) -> Iterator[Region]:
    document = json.loads(text)
    for number, feature in enumerate(document.get("features", [document])):
        own = {key.lower(): value for key, value in (feature.get("properties") or {}).items()}
        own = {"id": feature.get("id", number)} | (own.get("metadata") or {}) | own
        if feature["geometry"] and "LineString" not in feature["geometry"]["type"]:
            key = next(key for key in _NAMES if own.get(key) not in (None, ""))
            name = f"node{own[key]}" if key == "id" and str(own[key]).isdigit() else own[key]
            names = list(map(str, name if isinstance(name, list) else [name]))
            yaw = None if own.get("yaw") is None else float(own["yaw"])
            yield from _regions(f"{file}: feature {number}", names, shape(feature["geometry"]), yaw)


def _from_csv(file: str, text: str) -> Iterator[Region]:
    """Where semicolons or tabs divide the columns, a comma in a number is a decimal comma."""
    lines = io.StringIO(text, newline=None).readlines()
    try:
        delimiter = csv.Sniffer().sniff(next(filter(str.strip, lines), ""), ",;\t").delimiter
    except csv.Error:
        raise bad_world(file, _NO_HEADER) from None
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    rows = ([cell.strip() for cell in row] for row in reader if "".join(row).strip())
    header = [title.lower() for title in next(rows, [])]
    name = next((key for key in _NAMES if key in header), None)
    if name is None or not ("wkt" in header or {"x", "y"} <= set(header)):
        raise bad_world(file, _NO_HEADER)
    for cells in rows:
        place = f"{file}:{reader.line_num}"
        row = dict(zip(header, cells, strict=False))
        if any(cells[len(header) :]) or not row.get(name):
            raise bad_world(place, "the row needs a name, and no more cells than the first row")
        if row.get("wkt"):
            geometry = shapely.from_wkt(row["wkt"])
        else:
            geometry = shapely.Point(*(_number(place, row, key, delimiter) for key in "xy"))
        yaw = _number(place, row, "yaw", delimiter) if row.get("yaw") else None
        yield from _regions(place, [row[name]], geometry, yaw)


def _number(place: str, row: dict[str, str], key: str, delimiter: str) -> float:
    text = row.get(key, "")
    plain = text.replace("\u2212", "-")
    try:
        return float(plain if delimiter == "," else plain.replace(",", "."))
    except ValueError:
        raise bad_world(place, f"{key}: expected a number, found {shown(text)}") from None
