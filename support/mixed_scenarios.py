"""Seeded small worlds and missions that mix the features at random. They are plain data."""

import itertools
import math
import random
from dataclasses import dataclass

import yaml

from support.ltl import random_formula

Cell = tuple[int, int]
Point = tuple[float, float]
Letter = frozenset[str]

SIGNALS = frozenset("stu")
"""`t` is urgent. Only the idle rules name `u`."""
FLAGS = frozenset(["loaded"])
ACTIONS = frozenset(["photo", "load", "unload"])
RUG_SIDE = 0.6
IDLE_RULES = ("G !nowhere", "G(u -> !nowhere)")

CHANCES = {
    "patrol": 0.35,
    "action": 0.35,
    "flags": 0.25,
    "signal": 0.4,
    "rule": 0.35,
    "idle rule": 0.2,
    "pose error": 0.08,
    "neutral region": 0.25,
    "stop": 0.2,
    "X": 0.2,
    "preference": 0.15,
    "object": 0.02,
    "joined job": 0.2,
}

# Each form has the features that it needs. x and y are goals, and s is a signal.
GOALS = {
    "F {x}": "",
    "F({x} & F {y})": "",
    "F({x} | {y})": "",
    "F {x} ; FG {y}": "",
    "GF {x} ; GF {y}": "patrol",
    "GF({x} & F {y})": "patrol",
    "F({x} & photo)": "action",
    "F({x} & photo & F({y} & photo))": "action",
    "F {x} ; G({x} -> F({x} & photo))": "action",
    "GF({x} & photo)": "patrol,action",
    "GF({x} & photo) ; GF({y} & photo)": "patrol,action",
    "GF {x} ; GF {y} ; G({y} -> F({y} & photo))": "patrol,action",
    "F({x} & unload)": "flags",
    "F({x} & loaded)": "flags",
    "GF({x} & unload)": "patrol,flags",
    "GF({x} & unload) ; GF({y} & unload)": "patrol,flags",
    "F({x} & {s})": "signal",
    "F({x} & !{s})": "signal",
    "F {y} ; G({s} -> F {x})": "signal",
    "F {y} ; G({s} -> F({x} & unload))": "signal,flags",
    "GF {x} ; GF {y} ; FG !{s}": "patrol,signal",
    "GF {x} ; GF {y} ; FG !r ; G({s} -> F p)": "patrol,signal",
    "F({x} & X !{x})": "X",
    "F({x} & X X {y})": "X",
    "GF({x} & X X {y})": "patrol,X",
    "F {x} ; G !rug": "object",
    "F rug": "object",
    "F {x} ; G({s} -> !rug)": "object,signal",
    "F {x} ; G(rug -> {s})": "object,signal",
}
CONSTRAINTS = {
    "G !r": "",
    "!{x} U {y}": "",
    "G({x} -> G !{y})": "",
    "G({x} -> F {y})": "",
    "G({x} -> (!r U {y}))": "",
    "FG !r": "patrol",
    "G({x} -> F({x} & photo))": "action",
    "G(r -> F({x} & photo))": "action",
    "G(photo -> !{x})": "action",
    "G(loaded -> !r)": "flags",
    "G(load -> F({x} & unload))": "flags",
    "G({x} -> loaded)": "flags",
    "G({s} -> !r)": "signal",
    "G(r -> {s})": "signal",
    "G({s} -> F {x})": "signal",
    "G({s} -> (!r U {x}))": "signal",
    "G(({s} & !r) -> (!r W !{s})) ; G(({s} & r) -> F(!r | !{s}))": "signal",
    "G({s} -> F {x}) ; G(({s} & {x}) -> ({x} W !{s}))": "signal",
    "G({s} -> F({x} & photo))": "signal,action",
    "G(unload -> !{s})": "signal,flags",
    "G({x} -> X !{y})": "X",
    "G(r -> X X !{x})": "X",
}
PREFERENCES = ("F {x}", "F p", "G !r", "G !n", "!{x} U {y}")


@dataclass(frozen=True)
class Scenario:
    """In `rows`, `#` is a wall and a letter is a label. `n` is neutral.

    With a `stop`, the region `a` has two cells. The `rug` is an object in the middle of a cell,
    and only with it does a `driver` steer a wheeled robot.
    Each job is a tuple of conjuncts. The second joins `join_after` commands after the first plan.
    Each of `changes` is a signal, its new value and the tick. No two share a tick after 0.
    """

    rows: tuple[str, ...]
    start: Cell
    jobs: tuple[tuple[str, ...], ...]
    rules: tuple[str, ...] = ()
    has_idle_rules: bool = False
    changes: tuple[tuple[str, bool, int], ...] = ()
    laps: int = 1
    pose_error: float = 0.0
    stop: Cell | None = None
    rug: Cell | None = None
    preference: tuple[str, float] | None = None
    join_after: int = 0
    driver: str = "builtin"
    features: frozenset[str] = frozenset()

    @property
    def side(self) -> float:
        return 1.0 if self.rug else 0.5

    @property
    def is_exact(self) -> bool:
        """Whether the robot moves from cell to cell, and plans with no margins."""
        return not (self.pose_error or self.rug)

    @property
    def ticks_per_cell(self) -> int:
        return _ticks_per_cell(bool(self.rug), bool(self.pose_error))

    @property
    def tick_limit(self) -> int:
        return (150 if self.rug else 400) * self.ticks_per_cell

    def is_floor(self, cell: Cell) -> bool:
        row, column = cell
        is_inside = 0 <= row < len(self.rows) and 0 <= column < len(self.rows[0])
        return is_inside and self.rows[row][column] != "#"

    def beside(self, cell: Cell) -> list[Cell]:
        return [other for other in _around(cell) if self.is_floor(other)]

    def centre(self, cell: Cell) -> Point:
        return (cell[1] + 0.5) * self.side, (len(self.rows) - cell[0] - 0.5) * self.side

    def cell_at(self, point: Point) -> Cell:
        column, height = (math.floor(metres / self.side) for metres in point)
        return len(self.rows) - 1 - height, column

    def labels(self, cell: Cell) -> Letter:
        if cell == self.rug:
            return frozenset(["rug"])
        return frozenset(self.rows[cell[0]][cell[1]]) - {".", "#"}

    def labels_at(self, point: Point) -> Letter:
        if not self.is_floor(cell := self.cell_at(point)):
            return frozenset()
        off_centre = max(abs(a - b) for a, b in zip(point, self.centre(cell), strict=True))
        return frozenset() if cell == self.rug and off_centre > RUG_SIDE / 2 else self.labels(cell)

    def signals_at(self, tick: int) -> Letter:
        values = {name: value for name, value, when in self.changes if when <= tick}
        return frozenset(name for name, value in values.items() if value)

    def world_file(self) -> str:
        cells = list(itertools.product(range(len(self.rows)), range(len(self.rows[0]))))
        regions = [
            {"labels": "n", "polygon": self._outline([cell]), "neutral": True}
            for cell in cells
            if "n" in self.labels(cell)
        ]
        grid = [row.replace("n", ".") for row in self.rows]
        if self.stop:
            outline = self._outline([cell for cell in cells if "a" in self.labels(cell)])
            regions.append({"labels": "a", "polygon": outline, "stop": self.centre(self.stop)})
            grid = [row.replace("a", ".") for row in grid]
        document = {
            "resolution": self.side,
            "grid": grid,
            "legend": {key: key for key in "abcnpr"} | {"z": "nowhere"},
            "start": self.centre(self.start),
            "regions": regions,
            "signals": {"s": {}, "t": {"urgent": True}, "u": {}},
            "actions": {
                "photo": {"confirm": "Take a photo"},
                "load": {"when": "p & !loaded", "sets": "loaded", "confirm": "Load"},
                "unload": {"when": "loaded", "clears": "loaded", "confirm": "Unload"},
            },
            "rules": self.rules + IDLE_RULES if self.has_idle_rules else self.rules,
            "objects": {"rug": {"text": "rug", "near": 0}} if self.rug else {},
        }
        if not (self.features - {"patrol", "pose error", "neutral region", "stop", "X"}):
            del document["signals"], document["actions"]
        return yaml.safe_dump({k: v for k, v in document.items() if v}, default_flow_style=None)

    def _outline(self, cells: list[Cell]) -> list[list[float]]:
        xs, ys = zip(*map(self.centre, cells), strict=True)
        half = self.side / 2
        left, right = min(xs) - half, max(xs) + half
        bottom, top = min(ys) - half, max(ys) + half
        return [[left, bottom], [right, bottom], [right, top], [left, top]]

    def __str__(self) -> str:
        lines = [self.world_file().rstrip(), "", *self.rows, f"start cell: {self.start}"]
        lines += [f"formula: {formula_of(job)}" for job in self.jobs]
        for name in ("changes", "laps", "pose_error", "preference", "rug", "join_after"):
            if getattr(self, name) != getattr(Scenario, name):
                lines.append(f"{name}: {getattr(self, name)}")
        return "\n".join(lines)


def formula_of(conjuncts: tuple[str, ...]) -> str:
    return " & ".join(f"({conjunct})" for conjunct in conjuncts)


def after_action(action: str, letter: Letter) -> Letter | None:
    """The flags after the action, or None if its `when` does not hold in the letter."""
    if action == "load":
        return FLAGS if "p" in letter and "loaded" not in letter else None
    if action == "unload":
        return frozenset() if "loaded" in letter else None
    return letter & FLAGS


def random_scenario(seed: int) -> Scenario:
    rng = random.Random(seed)
    features = {name for name, chance in CHANCES.items() if rng.random() < chance}
    has_margins = bool(features & {"pose error", "object"})
    if has_margins:
        features.discard("X")  # The manual says that it is refused.
    rows, start, stop, rug = _random_floor(rng, features)
    first = _draw(rng, GOALS, features, must={"object", "patrol"} & features)
    for _ in range(rng.randint(0, 1)):
        first += _draw(rng, GOALS, features - {"object"})
    for _ in range(rng.randint(0, 2)):
        first += _draw(rng, CONSTRAINTS, features)
    if "signal" in features and not rug and rng.random() < 0.25:
        first += ("G(s -> !r)",)
    if "X" in features and rng.random() < 0.4:
        first += (str(random_formula(rng, "abr", depth=3)),)
    jobs = [first]
    if "joined job" in features:
        second = _draw(rng, GOALS, features - {"object"})
        jobs.append(second + _draw(rng, CONSTRAINTS, features) if rng.random() < 0.5 else second)
    rules = _draw(rng, CONSTRAINTS, features) if "rule" in features else ()
    if rules:  # A mission that starts where a rule forbids has a meaning of its own.
        start = start if rows[start[0]][start[1]] == "." else _first_free(rows, rug)
    preference = None
    if "preference" in features:
        x, y = rng.sample("abc", 2)
        preference = (rng.choice(PREFERENCES).format(x=x, y=y), rng.choice([0.7, 2.2, 20.0]))
    return Scenario(
        rows,
        start,
        tuple(tuple(dict.fromkeys(job)) for job in jobs),
        rules,
        has_idle_rules="idle rule" in features,
        changes=_random_changes(rng, features),
        laps=rng.randint(1, 2) if "patrol" in features and not rug else 1,
        pose_error=0.05 if "pose error" in features else 0.0,
        stop=stop,
        rug=rug,
        preference=preference,
        join_after=rng.randint(0, 8) if len(jobs) > 1 else 0,
        driver="learned" if rug and seed % 2 == 0 else "builtin",
        features=frozenset(features),
    )


def _ticks_per_cell(is_wheeled: bool, has_pose_error: bool) -> int:
    if is_wheeled:
        return 50
    return 6 if has_pose_error else 1


def _around(cell: Cell) -> list[Cell]:
    row, column = cell
    return [(row - 1, column), (row, column + 1), (row + 1, column), (row, column - 1)]


def _first_free(rows: tuple[str, ...], rug: Cell | None) -> Cell:
    cells = itertools.product(range(len(rows)), range(len(rows[0])))
    return next(cell for cell in cells if rows[cell[0]][cell[1]] == "." and cell != rug)


def _draw(
    rng: random.Random, forms: dict[str, str], features: set[str], must: set[str] | None = None
) -> tuple[str, ...]:
    """The conjuncts of one form. A form that needs more of the features is more likely."""
    needs = {form: set(filter(None, names.split(","))) for form, names in forms.items()}
    allowed = [form for form in forms if needs[form] <= features]
    if must:
        wanted = "object" if "object" in must else "patrol"
        allowed = [form for form in allowed if wanted in needs[form]]
    (form,) = rng.choices(allowed, [1 + 2 * len(needs[form]) for form in allowed])
    x, y = rng.sample("abc", 2)
    return tuple(form.format(x=x, y=y, s=rng.choice("sst")).split(" ; "))


def _random_floor(
    rng: random.Random, features: set[str]
) -> tuple[tuple[str, ...], Cell, Cell | None, Cell | None]:
    """The rows, the start, the stop and the rug. Walls may cut a goal off."""
    has_rug = "object" in features
    height, width = (3, 5) if has_rug else (rng.randint(3, 5), rng.randint(5, 6))
    cells = list(itertools.product(range(height), range(width)))
    keys: dict[Cell, str] = {}
    start, stop, rug = rng.choice(cells), None, None
    if has_rug:  # The camera does not see the floor at the robot's feet.
        start, rug = (rng.randrange(height), 0), (rng.randrange(height), 2)
    free = [cell for cell in cells if cell not in (start, rug)]
    rng.shuffle(free)
    extra = "" if has_rug else rng.choice(["r", "r", "rr", "rb"])
    for key in "abcpr" + extra + ("nn" if "neutral region" in features else ""):
        keys[cell := free.pop()] = key
        if key == "a" and "stop" in features:
            stop = next(other for other in free if other in _around(cell))
            free.remove(stop)
            keys[stop] = key
    if not has_rug:
        keys |= dict.fromkeys(free[: rng.randint(0, len(free) // 3)], "#")
        if "signal" in features and rng.random() < 0.5:  # The only way may lead through `r`.
            column = rng.randrange(1, width - 1)
            keys |= {cell: "r" for cell in free if cell[1] == column and cell not in keys}
        if rng.random() < 0.1:
            start = rng.choice([cell for cell, key in keys.items() if key != "#"])
    rows = ("".join(keys.get((r, c), ".") for c in range(width)) for r in range(height))
    return tuple(rows), start, stop, rug


def _random_changes(rng: random.Random, features: set[str]) -> tuple[tuple[str, bool, int], ...]:
    names = (["s", "s", "t"] if "signal" in features else []) + (
        ["u"] if "idle rule" in features else []
    )
    if not names:
        return ()
    on = {name for name in sorted(set(names)) if rng.random() < 0.25}
    changes = [(name, True, 0) for name in sorted(on)]
    scale = _ticks_per_cell("object" in features, "pose error" in features)
    for tick in sorted(rng.sample(range(1, 16 * scale), rng.randint(0, 5))):
        on ^= {name := rng.choice(names)}
        changes.append((name, name in on, tick))
    return tuple(changes)
