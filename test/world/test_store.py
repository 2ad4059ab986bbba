from dataclasses import replace

import numpy as np

from complt_ros.world.grid.region_grid import RegionGrid
from complt_ros.world.model import Marker, grid_world
from complt_ros.world.store import Regions, WorldStore

WORLD = grid_world(["a...", "..@b"], {"a": ["a"], "b": ["b"]})
WALLED = WORLD.with_obstacles([(0.75, 0.75)])
RELABELLED = replace(WORLD, areas=WORLD.areas[:1])


def test_walls_and_labels_have_separate_revisions():
    assert WALLED.label_revision == WORLD.label_revision != RELABELLED.label_revision
    assert RELABELLED.wall_revision == WORLD.wall_revision != WALLED.wall_revision
    assert len({WORLD.revision, WALLED.revision, RELABELLED.revision}) == 3


def test_a_region_grid_reuses_only_what_has_not_changed():
    first = RegionGrid(WORLD)
    for world in (WALLED, RELABELLED, replace(WORLD, robot_radius=0.3), grid_world(["a"], {})):
        updated = RegionGrid(world, first)
        fresh = RegionGrid(world)
        assert np.array_equal(updated.region_of, fresh.region_of)
        assert updated.regions == fresh.regions
    assert RegionGrid(WALLED, first).partition is first.partition


def test_the_world_is_a_new_object_only_when_its_content_changes():
    store = WorldStore()
    store.set_map(WORLD.occupancy)
    assert store.world is None
    store.set_regions(Regions(WORLD.areas, robot_radius=0.15, cell_size=0.5))
    first = store.world
    assert first.revision == WORLD.revision and not store.knows_markers
    store.set_map(replace(WORLD.occupancy))
    store.set_markers({})
    assert store.world is first and store.knows_markers
    store.set_markers({frozenset("a"): Marker((1, 2, 3))})
    assert store.world is not first and store.world.revision == first.revision
    store.set_map(WALLED.occupancy)
    assert store.world.revision == WALLED.revision and store.world.markers
