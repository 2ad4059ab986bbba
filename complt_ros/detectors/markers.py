"""Finds marker tiles with the policies' own network, wherever they lie on the floor."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from complt_ros.errors import ErrorCode, InputError
from complt_ros.objects.depth_view import DepthView
from complt_ros.objects.detection import Detection, Frame
from complt_ros.perception.birds_eye_view import Projector
from complt_ros.perception.camera_presets import WALL_HEIGHT
from complt_ros.policies.exact_values import semantic_grid_of
from complt_ros.policies.loading import load_tile_primitives
from complt_ros.policies.primitives import PinnablePrimitives, View
from complt_ros.policies.selector import PolicySelector
from complt_ros.world.grid.region_grid import RegionGrid
from complt_ros.world.model import World
from complt_ros.world.object_kind import ObjectKind


class Markers:
    """A tile must lie on a cell of the world's grid."""

    def __init__(self, kinds: Sequence[ObjectKind], world: World, weights: str | None) -> None:
        PolicySelector("camera", weights).select(RegionGrid(world))  # It refuses what cannot work.
        network = load_tile_primitives(weights)
        self._labels = [kind.label for kind in kinds]
        name = weights or "the shipped weights"
        known = frozenset().union(*network.label_sets)
        if not isinstance(network, PinnablePrimitives):
            raise InputError(ErrorCode.BAD_WEIGHTS, f"{name}: a DQN cannot say where a marker is")
        if unknown := sorted(set(self._labels) - known):
            message = f"{name}: not trained for `{unknown[0]}`; run `complt train` on this world"
            raise InputError(ErrorCode.BAD_WEIGHTS, message)
        self._network = network
        self._bare = RegionGrid(replace(world, areas=()))
        self._floor = semantic_grid_of(self._bare)
        self._projector: tuple[object, Projector] | None = None

    def detect(self, frame: Frame) -> Iterator[Detection]:
        network = self._network
        grid = self._bare.grid
        if self._projector is None or self._projector[0] != (frame.camera, frame.mount):
            size = network.pixels_per_cell
            projector = Projector(self._bare, frame.camera, frame.mount, size, WALL_HEIGHT)
            self._projector = ((frame.camera, frame.mount), projector)
        image, seen = self._projector[1].project(frame.image, frame.pose)
        network.observe(View(image, grid.cell_at(frame.pose.point), seen, self._floor))

        cells = grid.cells_at(
            np.nan_to_num(DepthView(replace(frame, depth=None), None).points[..., :2])
        )
        judged = grid.holds(cells)
        at = tuple(np.moveaxis(np.where(judged[..., None], cells, 0), -1, 0))
        judged &= seen[at]
        for label in self._labels:
            has_label = np.array([label in labels for labels in network.percept.label_sets])
            if (mask := judged & has_label[network.percept.label[at]]).any():
                yield Detection.of_mask(label, mask, frame)
        if not judged.all():
            yield Detection.of_mask("", ~judged, frame)
