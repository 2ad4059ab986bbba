"""The floor and the walls of a world as Wavefront OBJ meshes, in the map frame."""

import numpy as np
from numpy.typing import NDArray

from complt_ros.world.geometry import Grid, Mask, runs
from complt_ros.world.model import Occupancy


def floor_mesh(grid: Grid) -> str:
    """One rectangle that shows a picture of the grid upright."""
    lines = [f"v {x:.5f} {y:.5f} 0" for x, y in grid.outline().tolist()]
    lines += ["vt 0 1", "vt 0 0", "vt 1 0", "vt 1 1", "vn 0 0 1"]
    return "\n".join([*lines, "f 1/1/1 2/2/1 3/3/1", "f 1/1/1 3/3/1 4/4/1", ""])


def wall_mesh(occupancy: Occupancy, height: float) -> str:
    """One mesh with a block for each rectangle of walls. It loads much faster than many models."""
    grid = occupancy.grid
    outwards = grid.to_map([(0, -1), (1, 0), (0, 1), (-1, 0)]) - grid.to_map((0, 0))
    lines = [f"vn {x:.5f} {y:.5f} 0" for x, y in (outwards / grid.resolution).tolist()]
    lines.append("vn 0 0 1")
    for block, corners in enumerate(grid.to_map(rectangles(occupancy.walls)).tolist()):
        lines += [f"v {x:.5f} {y:.5f} {z}" for z in (0, height) for x, y in corners]
        sides = [(i, (i + 1) % 4, (i + 1) % 4 + 4, i + 4) for i in range(4)]
        for normal, (a, b, c, d) in enumerate([*sides, (4, 5, 6, 7)], start=1):
            for triangle in ((a, b, c), (a, c, d)):
                lines.append("f " + " ".join(f"{8 * block + i + 1}//{normal}" for i in triangle))
    return "\n".join([*lines, ""])


def rectangles(mask: Mask) -> NDArray[np.int64]:
    """Like `runs`, with equal runs in consecutive rows joined."""
    joined: list[list[list[int]]] = []
    ending: dict[tuple[int, int, int], int] = {}
    for corners in runs(mask).tolist():
        (top, left) = corners[0]
        (bottom, right) = corners[2]
        index = ending.pop((top, left, right), len(joined))
        if index == len(joined):
            joined.append(corners)
        joined[index][1:3] = corners[1:3]
        ending[bottom, left, right] = index
    return np.array(joined, np.int64).reshape(-1, 4, 2)
