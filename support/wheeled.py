"""Short ways to set up the product's wheeled simulation, and to run a mission in it."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from complt_ros.logic.parser import parse
from complt_ros.planning.plan import PlanOptions
from complt_ros.planning.planner import Planner
from complt_ros.policies.selector import PolicySelector
from complt_ros.settings import with_parameters
from complt_ros.standalone.simulation import Result
from complt_ros.standalone.wheeled_simulation import WheeledSettings, WheeledSimulation
from complt_ros.world.grid.region_grid import RegionGrid

NOISY = {"pose_noise": 0.03, "latency": 0.1, "dropped_frames": 0.2}
selector = cache(PolicySelector)


def simulation(world, truth=None, observation="auto", weights=None, **parameters):
    """`truth` is the world that the robot is in, where that differs from the map."""
    settings = with_parameters(WheeledSettings(), parameters)
    start = (truth or world).start
    select = selector(observation, weights).select
    return WheeledSimulation(RegionGrid(world), select, start, settings, truth)


@dataclass(frozen=True)
class Drive:
    simulation: WheeledSimulation
    result: Result

    @property
    def points(self):
        """The true position at each tick."""
        return np.array(self.simulation.poses)[:, :2]


def run(simulated, text, laps=1, pose_error=0.0):
    """Plans in this process, which spares the time to start the planning process."""
    options = PlanOptions(
        pins=simulated.map.policy_input.pinnable is not None, pose_error=pose_error, must_brake=True
    )

    def plan_on(world, request):
        assert simulated.now < 3600, "the mission does not end"
        return Planner(RegionGrid(world, simulated.map.without_margins), options).plan(request)

    formula = parse(text, simulated.store.world.labels)
    return Drive(simulated, simulated.run(formula, laps, plan_on))


def drive(world, text, laps=1, pose_error=0.0, **given):
    return run(simulation(world, **given), text, laps, pose_error)


def before_each_tick(simulated, change):
    move = simulated.move
    simulated.move = lambda command: (change(), move(command))
