"""Divides the plane along the labelled polygons into faces: connected parts with one label set."""

from collections import defaultdict

import numpy as np
import shapely
from numpy.typing import NDArray

from complt_ros.logic.labels import FREE_SPACE, LabelSet
from complt_ros.world.geometry import Floats, Ints, Point
from complt_ros.world.model import World

PRECISION = 1e-6
"""Borders closer than this many metres are merged, so that rounding creates no thin faces."""


class LabelPartition:
    """The exact geometry that decides which labels hold at a point."""

    def __init__(self, world: World) -> None:
        polygons = np.array([area.shape for area in world.areas], object)
        plane = shapely.Polygon(world.occupancy.grid.outline()).buffer(1.0, join_style="mitre")
        # A polygon may extend far beyond the map. Clip its border, so that the rest takes no time.
        borders = shapely.boundary(polygons)
        outer = plane.buffer(1.0)
        shapely.prepare(outer)
        is_beyond = ~shapely.contains_properly(outer, borders)
        borders[is_beyond] = shapely.intersection(borders[is_beyond], outer)
        borders = shapely.get_parts(borders)
        borders = borders[shapely.get_dimensions(borders) == 1]
        lines = shapely.union_all([plane.boundary, *borders], grid_size=PRECISION)
        pieces = shapely.get_parts(shapely.polygonize(shapely.get_parts(lines)))
        pieces = pieces[shapely.contains(plane, shapely.point_on_surface(pieces))]
        points = shapely.point_on_surface(pieces)
        held = [FREE_SPACE] * len(pieces)
        inside = shapely.STRtree(points).query(polygons, "contains")
        for area, piece in inside.T:
            held[piece] |= world.areas[area].labels
        groups = defaultdict(list)
        for labels, piece in zip(held, pieces, strict=True):
            groups[labels].append(piece)
        faces = [
            (labels, face)
            for labels, own in sorted(groups.items(), key=lambda group: sorted(group[0]))
            for face in (shapely.get_parts(shapely.union_all(own)) if len(own) > 1 else own)
        ]
        self.labels: tuple[LabelSet, ...] = tuple(labels for labels, _ in faces)
        self.shapes: NDArray[np.object_] = shapely.simplify([face for _, face in faces], 0)
        self._tree = shapely.STRtree(self.shapes)
        face_of = dict(shapely.STRtree(points).query(self.shapes, "contains")[::-1].T.tolist())
        covered: list[set[int]] = [set() for _ in world.areas]
        for area, piece in inside.T.tolist():
            covered[area].update([face_of[piece]] if piece in face_of else [])
        self.of_area: tuple[frozenset[int], ...] = tuple(map(frozenset, covered))
        """The faces that each of the world's labelled polygons covers."""

    def at(self, point: Point) -> int:
        """The face at the point, or -1 off the map.

        A point on the border of free space belongs to the labelled face.
        """
        found = self._tree.query(shapely.Point(point), "intersects")
        return int(found.max()) if len(found) else -1

    def faces_at(self, points: Floats) -> Ints:
        """`at` for each of the points (n, 2)."""
        faces = np.full(len(points), -1)
        np.maximum.at(faces, *self._tree.query(shapely.points(points), "intersects"))
        return faces

    def along(self, start: Point, end: Point) -> list[int]:
        """The faces that the straight line passes through, in order."""
        line = shapely.LineString([start, end])
        stretches = [
            (line.project(part.centroid), int(face))
            for face in self._tree.query(line, "intersects")
            for part in shapely.get_parts(line.intersection(self.shapes[face]))
            if part.length > PRECISION
        ]
        order = [face for _, face in sorted(stretches)]
        return [face for i, face in enumerate(order) if i == 0 or face != order[i - 1]]
