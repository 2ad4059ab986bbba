"""Assigns a face to each open cell, so that a path of cells and its polyline give the same word.

A cell gets the face at its centre. A thin face may miss the centres, so it also gets the cells that
it touches, and their waypoints move into the face. If a move between two cells would still touch a
third face, one of the cells is closed.
"""

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy import ndimage

from complt_ros.world.geometry import Cell, Floats, Grid, Ints, Mask, Point, true_cells
from complt_ros.world.grid.face_sides import FaceSides
from complt_ros.world.grid.inflation import walls_near
from complt_ros.world.grid.label_partition import PRECISION, LabelPartition
from complt_ros.world.model import World

CLOSED = -1
_THIN = 0.75  # half the width, in cells, below which a face's cells may not be 4-connected
# the least distance from a border to a waypoint, or from a third face to a move
_CLEAR = 20 * PRECISION
_OFF_BORDER = np.array([1.0e-4, 1.3e-4])


class Raster:
    """`face_of` holds each cell's face or CLOSED. `moved` holds the off-centre waypoints."""

    def __init__(self, world: World, grid: Grid, is_open: Mask, partition: LabelPartition) -> None:
        self._world = world
        self._grid = grid
        self._partition = partition
        self.moved: dict[Cell, Point] = {}
        # These are copies, because threads cannot share a prepared shape.
        self._shapes = shapely.force_2d(partition.shapes)
        shapely.prepare(self._shapes)
        self._borders = shapely.boundary(partition.shapes)
        shapely.prepare(self._borders)
        self.sides = FaceSides(partition.shapes, grid)
        self.face_of: NDArray[np.int32] = self._sample(is_open)
        on_border = true_cells(is_open & (self.face_of == CLOSED))
        points = grid.centres(on_border) + _OFF_BORDER
        self.face_of[tuple(on_border.T)] = self._faces_at(points)
        for (row, column), (x, y) in zip(on_border.tolist(), points.tolist(), strict=True):
            self.moved[row, column] = (x, y)
        if world.areas:
            self._widen_thin_faces()
            self._close_clipping_moves()
            self._close_stray_cells()

    def waypoints(self, cells: NDArray[np.int64]) -> Floats:
        points = self._grid.centres(cells)
        if self.moved:
            for i, (row, column) in enumerate(cells.tolist()):
                points[i] = self.moved.get((row, column), points[i])
        return points

    def _sample(self, is_open: Mask) -> NDArray[np.int32]:
        """The face at each open cell's centre. Cells that no border divides share one test."""
        grid = self._grid
        sides = self.sides
        cell = sides.cell
        face = sides.face[sides.side]
        is_plain = is_open.copy()
        is_plain.ravel()[cell] = False
        parts, count = ndimage.label(is_plain)
        firsts = np.append(0, 1 + np.flatnonzero(parts.ravel()[1:] != parts.ravel()[:-1]))
        samples = np.zeros(count + 1, int)
        samples[parts.ravel()[firsts]] = firsts
        face_of = np.append(np.int32(CLOSED), self._faces_at(self._centres(samples[1:]))).take(
            parts
        )
        flat = face_of.ravel()
        is_wanted = is_open.ravel()[cell]
        known = is_wanted & sides.holds_centre()
        flat[cell[known]] = face[known]
        tried = np.flatnonzero(is_wanted & (flat[cell] == CLOSED))
        known = tried[shapely.contains_xy(self._shapes[face[tried]], *self._centres(cell[tried]).T)]
        flat[cell[known]] = face[known]
        flat[cell[np.abs(sides.depth) <= _CLEAR / grid.resolution]] = CLOSED
        left = cell[is_wanted & (flat[cell] == CLOSED)]
        flat[left] = self._faces_at(self._centres(left))
        return np.asarray(face_of)

    def _centres(self, cells: Ints) -> Floats:
        return self._grid.centres(np.stack(np.divmod(cells, self._grid.shape[1]), axis=1))

    def _faces_at(self, points: Floats) -> NDArray[np.int32]:
        """CLOSED for a point on a border."""
        faces = np.full(len(points), CLOSED, np.int32)
        tree = shapely.STRtree(shapely.points(points))
        face, point = tree.query(self._shapes, "contains")
        faces[point] = face
        faces[tree.query(self._borders, "dwithin", _CLEAR)[1]] = CLOSED
        return faces

    def _near(self, geometry: object) -> Mask:
        """The open cells on or beside the geometry's outline."""
        outline = shapely.segmentize(shapely.boundary(geometry), self._grid.resolution / 2)
        cells = self._grid.cells_at(shapely.get_coordinates(outline))
        near = np.zeros(np.add(self._grid.shape, 2), bool)
        near[tuple(cells[((cells >= -1) & (cells <= self._grid.shape)).all(axis=1)].T + 1)] = True
        return np.asarray(ndimage.maximum_filter(near, 3)[1:-1, 1:-1] & (self.face_of != CLOSED))

    def _widen_thin_faces(self) -> None:
        half = _THIN * self._grid.resolution
        shapes = self._partition.shapes
        # A face has no thin part if its corners are not sharp, and are far from its other sides.
        may_be_thin = shapely.minimum_clearance(shapes) < 4 * half
        may_be_thin[self.sides.faces_with_sharp_corners()] = True
        shapes = np.where(may_be_thin, shapes, shapely.Polygon())
        cores = shapely.buffer(shapes, -half, join_style="mitre")
        thin = shapely.difference(
            shapes, shapely.buffer(cores, half * 1.01, join_style="mitre", mitre_limit=1.5)
        )
        if shapely.is_empty(thin).all():
            return
        cells = np.argwhere(self._near(thin[~shapely.is_empty(thin)]))
        # Shrink the squares slightly, so that a face does not get a cell that it only borders.
        centres = self._grid.centres(cells)[:, None]
        squares = shapely.polygons(centres + 0.999 * (self._grid.squares(cells) - centres))
        parts, owner = shapely.get_parts(thin, return_index=True)
        hits = shapely.STRtree(squares).query(parts, "intersects")
        piece, square = hits[:, np.lexsort(hits)]
        face = owner[piece]
        own = self.face_of[tuple(cells.T)]
        taken = set(square[face == own[square]].tolist())
        for i, claimant, shape in zip(square.tolist(), face.tolist(), parts[piece], strict=True):
            if i in taken:
                continue
            part = shapely.intersection(squares[i], shape)
            point = part.buffer(-2 * _CLEAR, join_style="bevel").point_on_surface()
            if self._shapes[claimant].contains(point):  # The buffer keeps it off the border.
                taken.add(i)
                row, column = cells[i].tolist()
                self.face_of[row, column] = claimant
                self.moved[row, column] = (point.x, point.y)

    def _close_clipping_moves(self) -> None:
        is_moved = np.zeros(self._grid.shape, bool)
        is_moved[tuple(np.array(list(self.moved), int).reshape(-1, 2).T)] = True
        first, second = self._doubtful_moves(is_moved)
        if not len(first):
            return
        ends = np.stack([self.waypoints(first), self.waypoints(second)], axis=1)
        a, b = self.face_of[tuple(first.T)], self.face_of[tuple(second.T)]
        clips = self._clips(shapely.linestrings(ends), a, b)
        is_bent = is_moved[tuple(first.T)] | is_moved[tuple(second.T)]
        for i in np.flatnonzero(clips | is_bent):
            one = tuple(first[i])
            other = tuple(second[i])
            remains = self.face_of[one] != CLOSED and self.face_of[other] != CLOSED
            if remains and (clips[i] or self._grazes_wall(ends[i])):
                self.face_of[other if is_moved[other] else one] = CLOSED

    def _doubtful_moves(self, is_moved: Mask) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """The two cells of each move down, and then of each move right, that may touch a third
        face. A straight move that meets only one border does not."""
        shape = self._grid.shape
        moved = np.flatnonzero(is_moved)
        firsts = []
        seconds = []
        across_two = self.sides.moves_across_two(_CLEAR / self._grid.resolution)
        for down, moves in zip((True, False), across_two, strict=True):
            cells = np.concatenate([moves, moved, moved - (shape[1] if down else 1)])
            first = np.stack(np.divmod(np.unique(cells[cells >= 0]), shape[1]), axis=1)
            first = first[self._grid.holds(first + (down, not down))]
            second = first + (down, not down)
            is_open = np.minimum(self.face_of[tuple(first.T)], self.face_of[tuple(second.T)]) >= 0
            firsts.append(first[is_open])
            seconds.append(second[is_open])
        return np.concatenate(firsts), np.concatenate(seconds)

    def _close_stray_cells(self) -> None:
        """Closes cells that touch the other cells of their face only diagonally.

        This can happen at a polygon's sharp corner. Such a cell would be a separate region, without
        the face's stop pose.
        """
        padded = np.pad(self.face_of, 1, constant_values=CLOSED)
        is_alone = self.face_of != CLOSED
        for beside in (padded[:-2, 1:-1], padded[2:, 1:-1], padded[1:-1, :-2], padded[1:-1, 2:]):
            is_alone &= beside != self.face_of
        for row, column in true_cells(is_alone).tolist():
            block = padded[row : row + 3, column : column + 3]
            around = set(block.flat[1::2].tolist()) - {CLOSED}
            # Close it only if it does not connect two different faces.
            is_labelled = self._partition.labels[block[1, 1]]
            if is_labelled and len(around) <= 1 and block[1, 1] in block[::2, ::2]:
                self.face_of[row, column] = block[1, 1] = CLOSED

    def _clips(
        self, lines: NDArray[np.object_], a: NDArray[np.int32], b: NDArray[np.int32]
    ) -> Mask:
        """Which lines, from face `a` to face `b`, touch a third face or leave `a` twice."""
        sides = shapely.linestrings(self.sides.ends)
        side, line = shapely.STRtree(lines).query(sides, "dwithin", _CLEAR / 2)
        face = self.sides.face[side]
        clips = np.bincount(line[face == a[line]], minlength=len(lines)) > 1
        clips[line[(face != a[line]) & (face != b[line])]] = True
        return clips

    def _grazes_wall(self, ends: Floats) -> bool:
        occupancy = self._world.obstructed
        radius = self._world.robot_radius
        window = occupancy.grid.window(ends, radius)
        is_inland = all(
            0 < s.start and s.stop < n for s, n in zip(window, occupancy.grid.shape, strict=True)
        )
        if is_inland and not occupancy.walls[window].any():
            return False
        walls = walls_near(occupancy, ends, radius)
        return not walls.is_empty and bool(walls.distance(shapely.LineString(ends)) < radius)
