"""LetterWorld: a 7×7 torus with the letters a to l twice each, and the start at row 0, column 0.

The formulas are those of Jackermeier and Abate, "DeepLTL: Learning to Efficiently Satisfy Complex
LTL Specifications" (ICLR 2025). The world is from Vaezipoor et al., "LTL2Action" (ICML 2021).
"""

import random
import string
from collections.abc import Sequence
from dataclasses import dataclass

from benchmarks.baselines.reward_machine import RewardMachine
from complt_ros.logic.labels import FREE_SPACE, LabelSet
from complt_ros.world.costs import MOVES
from complt_ros.world.geometry import Cell
from complt_ros.world.model import World, grid_world

SIDE = 7
TILED = 21
STEPS = 75
LETTERS = string.ascii_lowercase[:12]
LABEL_SETS = tuple(frozenset(letter) for letter in LETTERS)

FINITE = (
    "F (a & (!b U c)) & F d",
    "(F d) & (!f U (d & F b))",
    "(F ((a | c | j) & F b)) & (F (c & F d)) & F k",
    "!a U (b & (!c U (d & (!e U f))))",
    "((a | b | c | d) => F (e & (F (f & F g)))) U (h & F i)",
)
PATROLS = {
    "GF (e & (!a U f))": "F (e & (!a U f))",
    "GF a & GF b & GF c & GF d & G (!e & !f)": "F a & F b & F c & F d",
}
"""Each patrol, and the formula that one round of it satisfies."""


@dataclass(frozen=True)
class Torus:
    """'.' is an empty cell."""

    rows: tuple[str, ...]

    @classmethod
    def random(cls, seed: int) -> "Torus":
        rng = random.Random(seed)
        cells = list((2 * LETTERS).ljust(SIDE**2 - 1, "."))
        while True:
            rng.shuffle(cells)
            flat = "." + "".join(cells)
            torus = cls(tuple(flat[i : i + SIDE] for i in range(0, SIDE**2, SIDE)))
            if torus.is_clear():
                return torus

    def labels(self, cell: Cell) -> LabelSet:
        key = self.rows[cell[0] % SIDE][cell[1] % SIDE]
        return FREE_SPACE if key == "." else frozenset(key)

    def is_clear(self) -> bool:
        """Whether every cell can be reached without crossing a letter."""
        reached = [(0, 0)]
        for cell in reached:
            if not self.labels(cell):
                reached += [near for near in _around(cell) if near not in reached]
        return len(reached) == SIDE**2

    def tiled(self) -> World:
        """A flat world with the start in its middle."""
        span = range(-(TILED // 2), TILED // 2 + 1)
        rows = [
            "".join(self.rows[r % SIDE][c % SIDE] if r or c else "@" for c in span) for r in span
        ]
        return grid_world(rows, {letter: [letter] for letter in LETTERS})

    def word(self, cells: Sequence[Cell]) -> list[LabelSet]:
        """The letter of each cell of a walk on the tiled world."""
        return [self.labels((row - TILED // 2, column - TILED // 2)) for row, column in cells]

    def fewest_steps(self, machine: RewardMachine) -> int:
        """Breadth-first search of the torus and a finite formula's machine."""
        first = ((0, 0), machine.transitions[machine.initial][FREE_SPACE].target)
        queue = [first]
        steps = {first: 0}
        for cell, state in queue:
            for near in _around(cell):
                transition = machine.transitions[state][self.labels(near)]
                if transition.ended and transition.reward:
                    return steps[cell, state] + 1
                if not transition.ended and (near, transition.target) not in steps:
                    steps[near, transition.target] = steps[cell, state] + 1
                    queue.append((near, transition.target))
        raise ValueError(f"no walk on {'/'.join(self.rows)} satisfies the formula")


def _around(cell: Cell) -> list[Cell]:
    return [((cell[0] + down) % SIDE, (cell[1] + right) % SIDE) for down, right in MOVES]


def rounds(machine: RewardMachine, word: Sequence[LabelSet]) -> int:
    """How many times over, end to end, the word satisfies the machine's finite formula."""
    count = 0
    state = machine.initial
    for letter in word:
        transition = machine.transitions[state][letter]
        count += bool(transition.reward)
        state = machine.initial if transition.ended else transition.target
    return count
