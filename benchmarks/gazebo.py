"""Missions in Gazebo with the shipped weights and all the real nodes, in real time.

Each mission starts its own Gazebo. The first four are the formulas of the paper's Table 3 on its
board; the others are on random boards, each the first from its seed on which the formula has a
plan of 2 m or more. Training saw none of the boards, and no image from Gazebo. Gazebo's true poses
are the judge: shapely reads the word and the room to the walls from them, and an evaluator of LTL
semantics that uses no automaton reads the word. A mission succeeds if the action says so, the word
satisfies the formula, and the robot touched nothing. The robot's own pose has no error.
"""

import itertools
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from benchmarks.section import needs_gazebo, parser, table
from complt_ros import api
from complt_ros.errors import NoPlanError
from complt_ros.logic.labels import describe
from complt_ros.sim.gazebo_world import LIGHTINGS

MISSIONS = 20

# A formula, and the part of it that must hold however the mission ends.
TABLE_3 = [
    ("F(blue & square)", "true"),
    ("F(purple & circle)", "true"),
    ("F blue & G !square", "G !square"),
    ("GF(blue & square) & GF(purple & circle)", "true"),
]
OTHERS = [
    ("F(blue & !square) & F purple & G !white", "G !white"),
    ("F(white & F(blue & square)) & G !purple", "G !purple"),
    ("!blue U (purple & square)", "!blue W (purple & square)"),
    ("F white & F purple & G !circle", "G !circle"),
    ("GF(white & circle) & GF purple & G !blue", "G !blue"),
    ("F((blue | white) & circle) & G !(square | purple)", "G !(square | purple)"),
    ("F(purple & circle) & F(white & square) & G !blue", "G !blue"),
    ("F blue & (!blue U white) & G !(purple & square)", "(!blue W white) & G !(purple & square)"),
]


@dataclass(frozen=True)
class Mission:
    world: str
    formula: str
    safety: str
    lighting: str


def missions(folder):
    from support.gazebo import walled_rows, write_world

    lightings = itertools.cycle(LIGHTINGS)
    for formula, safety in TABLE_3:
        yield Mission("boxman1", formula, safety, next(lightings))
    for number, (formula, safety) in enumerate(itertools.cycle(OTHERS), start=1):
        for seed in itertools.count(1000 * number):
            world = write_world(folder / f"seed {seed}.yaml", walled_rows(seed))
            try:
                if api.plan(world, formula).length_m >= 2.0:
                    break
            except NoPlanError:
                continue
        yield Mission(world, formula, safety, next(lightings))


def verdict(drive, formula, safety):
    """(succeeded, broke the safety part, touched something)."""
    from support.gazebo import CONTACT

    touched = bool(drive.gap < CONTACT)
    succeeded = not drive.code and drive.satisfies(formula) and not touched
    if not succeeded:
        print(f"{formula}: {drive}", file=sys.stderr)
    return succeeded, not drive.satisfies(safety), touched


def outcome(drive, succeeded):
    return "satisfied" if succeeded else drive.code.name if drive.code else "judged as failed"


def overhead(chosen):
    """Returns whether the shield kept every mission safe."""
    from support.gazebo import Simulation

    runs = {False: [], True: []}

    def rows():
        for mission in chosen:
            row = [Path(mission.world).stem, mission.lighting, f"`{mission.formula}`"]
            for shield, done in runs.items():
                parameters = {"shield": shield, "lighting": mission.lighting}
                with Simulation(mission.world, parameters | {"observation": "camera"}) as gazebo:
                    drive = gazebo.drive(mission.formula)
                done.append((*verdict(drive, mission.formula, mission.safety), drive.gap))
                row.append(f"{outcome(drive, done[-1][0])}, {drive.length:.1f} m")
            yield row

    header = ["Board", "Lighting", "Formula", "Shield off", "Shield on"]
    table("Missions from the overhead camera", header, rows())
    totals = [
        [
            "on" if shield else "off",
            *(f"{sum(run[i] for run in done)} of {len(done)}" for i in range(3)),
            f"{100 * min(run[3] for run in done):.1f} cm",
        ]
        for shield, done in runs.items()
    ]
    header = ["Shield", "Succeeded", "Broke a safety constraint", "Touched a wall", "Least room"]
    table("The overhead camera, in all", header, totals)
    return not any(unsafe or touched for _, unsafe, touched, _ in runs[True])


def surprises(folder, quick):
    """Returns whether the shield kept every mission safe."""
    from support import gazebo_scenes as scenes

    avoid = (scenes.AVOID, "G !purple")
    deliver = (scenes.DELIVERY, "G !lab")
    trials = [
        ("Forward camera, a box in the way", avoid, scenes.box_ahead),
        ("Lens covered on the way", avoid, scenes.covered_lens),
        ("Blue and purple swapped", avoid, scenes.swapped_colours),
        ("Laser in `office`: a box, a shut door", deliver, lambda _: scenes.office_delivery()),
    ]
    faults = []

    def rows():
        for name, (formula, safety), scene in trials[:1] if quick else trials:
            drive = scene(folder)
            succeeded, unsafe, touched = verdict(drive, formula, safety)
            faults.append(unsafe or touched)
            yield [
                name,
                outcome(drive, succeeded),
                ", ".join(describe(letter) for letter in drive.word if letter) or "none",
                "yes" if unsafe else "no",
                f"{drive.length:.1f} m",
                f"{100 * drive.gap:.1f} cm",
            ]

    header = ["Scene", "End", "Regions entered", "Forbidden one", "Driven", "Least room"]
    table("When the world is not as the map says, with the shield on", header, rows())
    return not any(faults)


def main():
    quick = parser(__doc__).parse_args().quick
    needs_gazebo()
    with tempfile.TemporaryDirectory() as name:
        chosen = list(itertools.islice(missions(Path(name)), MISSIONS))
        safe = [overhead(chosen[-1:] if quick else chosen), surprises(Path(name), quick)]
    return 0 if all(safe) else 1


if __name__ == "__main__":
    sys.exit(main())
