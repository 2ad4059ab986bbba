"""People who walk about near the robot. The built-in simulator's cameras do not show them."""

import math
from dataclasses import dataclass

import numpy as np

from complt_ros.world.geometry import Floats, Point
from complt_ros.world.model import World

RADIUS = 0.22
_PERSONAL_SPACE = 0.35  # metres from the robot's edge, into which a person does not step
_APPEAR = (1.5, 7.0)  # metres from the robot
_VANISH = 9.0  # metres from the robot
_OUT_OF_SIGHT = 4.5  # metres
_BODY = RADIUS * np.array(
    [(r * math.cos(a), r * math.sin(a)) for r in (0.5, 1) for a in np.arange(16) * math.tau / 16]
)


@dataclass
class _Person:
    position: Floats
    velocity: Floats
    seconds_left: float = 0.0


class People:
    """Each walks straight towards a point near the robot, or stands for up to six seconds.

    A person who is left far behind appears again out of the laser's range, so that the robot
    meets people on a map of any size.
    """

    def __init__(self, world: World, count: int, robot: Point, seed: int) -> None:
        self._world = world
        self._random = np.random.default_rng([seed, 2])
        places = (self._place(robot, _APPEAR[0]) for _ in range(count))
        self._people = [_Person(place, np.zeros(2)) for place in places if place is not None]

    @property
    def positions(self) -> Floats:
        return np.reshape([person.position for person in self._people], (-1, 2))

    def step(self, robot: Point, seconds: float) -> None:
        closest = RADIUS + self._world.robot_radius + _PERSONAL_SPACE
        for person in self._people:
            distance = math.dist(person.position, robot)
            if distance > _VANISH and (place := self._place(robot, _OUT_OF_SIGHT)) is not None:
                person.position = place
            person.seconds_left -= seconds
            if person.seconds_left <= 0:
                self._choose_next(person, robot)
            ahead = person.position + person.velocity * seconds
            if math.dist(ahead, robot) >= min(closest, distance) and self._fits(ahead):
                person.position = ahead
            else:
                person.seconds_left = min(person.seconds_left, 0.3)

    def ranges(self, origin: Point, directions: Floats) -> Floats:
        """The distance along each unit direction (n, 2) to the nearest person, or infinity."""
        offsets = self.positions - origin
        along = directions @ offsets.T
        squared = RADIUS**2 - ((offsets**2).sum(axis=1) - along**2)
        hits = np.where((squared > 0) & (along > 0), along - np.sqrt(squared.clip(0)), math.inf)
        return np.asarray(hits.min(axis=1, initial=math.inf))

    def _choose_next(self, person: _Person, robot: Point) -> None:
        random = self._random
        if random.random() < 0.15:
            person.velocity = np.zeros(2)
            person.seconds_left = random.uniform(1, 6)
        else:
            heading = random.normal(robot, 3.0) - person.position
            person.velocity = heading / np.linalg.norm(heading) * random.uniform(0.5, 1.2)
            person.seconds_left = random.uniform(2, 8)

    def _place(self, robot: Point, nearest: float) -> Floats | None:
        for _ in range(100):
            angle, distance = self._random.uniform((0, nearest), (math.tau, _APPEAR[1]))
            place = robot + distance * np.array([math.cos(angle), math.sin(angle)])
            if self._fits(place):
                return np.asarray(place)
        return None

    def _fits(self, position: Floats) -> bool:
        occupancy = self._world.occupancy
        cells = occupancy.grid.cells_at(position + _BODY)
        return bool(occupancy.grid.holds(cells).all() and not occupancy.walls[tuple(cells.T)].any())
