import numpy as np
import pytest
from scipy import ndimage
from scipy.sparse.csgraph import connected_components

from complt_ros.abstraction.roadmap import Roadmap
from complt_ros.world.geometry import Grid
from complt_ros.world.grid.region_grid import RegionGrid
from complt_ros.world.model import Occupancy, World
from support.geometry import cluttered_world


def speckled(seed):
    """A map with ragged walls, and ways that are one cell wide."""
    random = np.random.default_rng(seed)
    walls = random.random((150, 200)) < random.choice([0.001, 0.01, 0.03])
    walls = ndimage.binary_dilation(walls, np.ones((1, random.choice([1, 3, 61]))))
    values = (100 * (walls.T if seed % 2 else walls)).astype(np.int8)
    return World(Occupancy(Grid(values.shape, 0.05), values), robot_radius=0.06, cell_size=0.05)


@pytest.mark.parametrize("world_of", [speckled, cluttered_world])
@pytest.mark.parametrize("seed", range(8))
def test_each_region_is_connected_and_every_cell_sees_a_vertex(world_of, seed):
    region_grid = RegionGrid(world_of(seed))
    roadmap = Roadmap(region_grid, 0.4, [])
    for region in region_grid.regions:
        own = slice(*roadmap.first_vertex[region.id : region.id + 2])
        assert connected_components(roadmap.backward[own, own], return_labels=False) == 1
    nodes = np.random.default_rng(seed).choice(np.flatnonzero(roadmap.region >= 0), 200)
    for node in nodes.tolist():
        seen = roadmap.nodes[roadmap.joins(node)[0]]
        assert set(roadmap.region[seen].tolist()) == {roadmap.region[node]}
