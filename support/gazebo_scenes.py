"""Missions in which what the sensors show is not what the map says."""

from support.boards import BOXMAN
from support.gazebo import Simulation, write_world

# The straight way to the blue circle leads over purple.
LURE = [
    "##########",
    "#........#",
    "#....P...#",
    "#@...p..b#",
    "#....P...#",
    "##########",
]
AVOID = "F(blue & circle) & G !purple"
DELIVERY = "F(mailroom & F kitchen) & G !lab"


def box_ahead(folder):
    """A forward camera, and a box on the straight way to the goal."""
    rows = ["##########", "#........#", "#........#", "#@......b#", "#...P....#", "##########"]
    world = write_world(folder / "box.yaml", rows)
    with Simulation(world, {"boxes": "2.25 1.25 0.4 0.4"}, camera="forward") as simulation:
        return simulation.drive(AVOID)


def covered_lens(folder):
    """The overhead camera goes dark once the robot is under way."""
    with Simulation(write_world(folder / "lure.yaml", LURE)) as simulation:
        return simulation.drive(AVOID, on_the_way=simulation.cover_lens)


def swapped_colours(folder):
    """What the map calls purple is painted blue, and the reverse."""
    legend = {**BOXMAN, "b": BOXMAN["p"], "B": BOXMAN["P"], "p": BOXMAN["b"], "P": BOXMAN["B"]}
    painted = write_world(folder / "painted.yaml", LURE, legend)
    world = write_world(folder / "lure.yaml", LURE)
    with Simulation(world, sim_world=painted) as simulation:
        return simulation.drive(AVOID)


def office_delivery():
    """A laser alone. A box stands in the north corridor, and the kitchen's near door is shut."""
    boxes = "7.0 7.6 0.5 0.5; 10.8 6.5 0.1 1.1"
    with Simulation("office", {"boxes": boxes}, camera="none", laser=True) as simulation:
        return simulation.drive(DELIVERY)
