import numpy as np
import pytest
import shapely

from complt_ros.world.grid.line_of_sight import LineOfSight


def space_of(is_own):
    """The centres of these cells, the moves between them, and the squares between four."""
    parts = list(shapely.points(np.argwhere(is_own)))
    for row, column in np.argwhere(is_own).tolist():
        for cell in ((row + 1, column), (row, column + 1)):
            if is_own[cell]:
                parts.append(shapely.LineString([(row, column), cell]))
        if is_own[row : row + 2, column : column + 2].all():
            parts.append(shapely.box(row, column, row + 1, column + 1))
    return shapely.union_all(shapely.buffer(parts, 1e-7, quad_segs=1))


@pytest.mark.parametrize("seed", range(4))
def test_a_line_is_clear_exactly_if_it_stays_among_cells_of_its_kind(seed):
    random = np.random.default_rng(seed)
    kind = np.pad(random.choice([-1, 0, 1], (18, 25), p=[0.02, 0.96, 0.02]), 1, constant_values=-1)
    starts, ends = random.choice(np.flatnonzero(kind == 0), (2, 2000))
    starts, ends = starts[starts != ends], ends[starts != ends]
    lines = shapely.linestrings(np.stack(np.divmod([starts, ends], kind.shape[1])).T)
    expected = shapely.contains(space_of(kind == 0), lines)
    assert 100 < expected.sum() < len(expected) - 100
    assert LineOfSight(kind).sees(starts, ends).tolist() == expected.tolist()
