"""Seeded random worlds. `rng` is a `random.Random`."""

from complt_ros.world.model import grid_world

BOXMAN = {
    "b": ["blue", "circle"],
    "B": ["blue", "square"],
    "p": ["purple", "circle"],
    "P": ["purple", "square"],
    "w": ["white", "circle"],
    "W": ["white", "square"],
}
LETTERS = {letter: [letter] for letter in "abcdh"}
OVERLAPPING = {**LETTERS, "1": ["a", "b"], "2": ["b", "c"], "3": ["a", "c", "d"]}


def random_rows(rng, keys, size=8, items=12, walls=0.12, patches=0):
    """A character grid with one '@', scattered walls, one-cell items and patches.

    A patch is a rectangle of one key, and half of them hold another key in the middle.
    """
    keys = list(keys)
    grid = [["#" if rng.random() < walls else "." for _ in range(size)] for _ in range(size)]
    for _ in range(patches):
        height, width = rng.randint(1, min(4, size)), rng.randint(1, min(4, size))
        top = rng.randint(0, size - height)
        left = rng.randint(0, size - width)
        key = rng.choice(keys)
        for row in grid[top : top + height]:
            row[left : left + width] = key * width
        if rng.random() < 0.5:
            grid[top + height // 2][left + width // 2] = rng.choice(keys)
    cells = rng.sample([(row, column) for row in range(size) for column in range(size)], items + 1)
    for (row, column), key in zip(cells, ["@", *rng.choices(keys, k=items)], strict=True):
        grid[row][column] = key
    return ["".join(row) for row in grid]


def random_world(rng, legend=BOXMAN, **layout):
    """The world of `random_rows`, with half a metre a cell."""
    return grid_world(random_rows(rng, legend, **layout), legend)
