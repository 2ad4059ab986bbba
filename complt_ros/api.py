"""Planning and running missions from Python, without ROS."""

from __future__ import annotations

import functools
import math
import os
import time
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal, cast

from complt_ros.abstraction import Pruning
from complt_ros.english import reading
from complt_ros.english.vocabulary import Vocabulary
from complt_ros.errors import ErrorCode, InputError
from complt_ros.jobs.job_request import read_job
from complt_ros.jobs.preview import preview_request
from complt_ros.planning.plan import HOPS_NOTICE, Plan, PlanOptions, check_pose_error, with_formula
from complt_ros.planning.process.shared_worker import shared_worker
from complt_ros.world.geometry import Pose
from complt_ros.world.io.world_file import load_world
from complt_ros.world.model import World

if TYPE_CHECKING:  # `plan` starts faster without these.
    import networkx as nx

    from complt_ros.policies.primitives import Primitives
    from complt_ros.policies.selector import Observation
    from complt_ros.standalone.simulation import Result, Simulation
    from complt_ros.world.grid.region_grid import RegionGrid

WorldLike = World | str | os.PathLike[str]


def plan(
    world: WorldLike,
    formula: str,
    *,
    pins: bool = PlanOptions.pins,
    crossing_cost: float = PlanOptions.crossing_cost,
    pruning: Pruning = PlanOptions.pruning,
    time_limit: float = PlanOptions.time_limit,
    pose_error: float = PlanOptions.pose_error,
    prefer: Iterable[tuple[str, float]] = (),
    robot: Literal["grid", "wheeled"] = "grid",
) -> Plan:
    """Plan the formula from the world's start, with all signals and flags false.

    `prefer` holds formulas, each with the metres that it costs if it is not met. The risks
    for the wheeled `robot` include its braking distance. Raises InputError or NoPlanError.
    """
    shared_worker()  # It starts while the world is read.
    since = time.monotonic()
    options = (pins, crossing_cost, pruning, time_limit, pose_error)
    return plan_since(since, _world(world), formula, prefer, robot, *options)


def plan_since(
    since: float,
    world: World,
    formula: str,
    prefer: Iterable[tuple[str, float]],
    robot: str,
    *options: Any,
) -> Plan:
    """`plan` for a user who began to wait at the time `since`."""
    job = read_job(world, formula, prefer)
    request = preview_request(world.site, job, _start(world))
    checked = replace(_checked(*options), must_brake=_is_wheeled(robot))
    return with_formula(shared_worker().plan(checked, world, request, since).plan, job.formula)


def run(
    world: WorldLike,
    formula: str,
    *,
    pins: bool = PlanOptions.pins,
    crossing_cost: float = PlanOptions.crossing_cost,
    pruning: Pruning = PlanOptions.pruning,
    time_limit: float = PlanOptions.time_limit,
    pose_error: float = PlanOptions.pose_error,
    observation: Observation = "auto",
    shield: bool = True,
    laps: int = 1,
    weights: str | os.PathLike[str] | None = None,
    policies: Primitives | str | None = None,
    seed: int = 0,
    robot: Literal["grid", "wheeled"] = "grid",
    parameters: Mapping[str, object] | None = None,
    sim_world: WorldLike | None = None,
    prefer: Iterable[tuple[str, float]] = (),
    signals: Iterable[tuple[str, bool, int]] = (),
    standby: bool = False,
    ticks: int | None = None,
    driver: Literal["builtin", "learned"] | None = None,
) -> Result:
    """Plan the formula and execute it in the grid world, or with a simulated wheeled robot.

    `policies` are your own primitives for tiles: the object, or its factory as `module:factory`.

    For the wheeled robot, `driver` says who steers, `parameters` sets parameters of the nodes by
    name, and `sim_world` is the world that the robot is really in, if that differs from the map.

    Each of `signals` is a name, its new value and the tick of the change. The mission ends after
    `ticks` at the latest. With `standby`, it waits for signals until then.

    Raises InputError or NoPlanError. A mission that starts and fails gives a result that says why.
    """
    from complt_ros.execution.drivers.wheeled_backend import Driving
    from complt_ros.policies.selector import PolicySelector
    from complt_ros.settings import check_seed, with_parameters
    from complt_ros.sim.faults import RobotFaults
    from complt_ros.standalone.grid_simulation import GridSimulation
    from complt_ros.standalone.script import Script, SignalChange
    from complt_ros.standalone.wheeled_simulation import WheeledSettings, WheeledSimulation

    world = _world(world)
    job = read_job(world, formula, prefer)
    start = _start(world)
    script = Script((SignalChange(*change) for change in signals), ticks)
    script.check(world.site)
    if not isinstance(laps, int) or laps < 1:
        raise InputError(ErrorCode.BAD_OPTION, f"laps must be 1 or more, not {laps!r}")
    check_seed(seed)
    if not _is_wheeled(robot) and (driver or parameters or sim_world is not None):
        message = "a driver, parameters and a simulated world are only for the wheeled robot"
        raise InputError(ErrorCode.BAD_OPTION, message)
    parameters = dict(parameters or {}) | ({"driver": driver} if driver else {})
    pose_error = cast(float, parameters.pop("pose_error", pose_error))
    region_grid = region_grid_of(world)
    select = PolicySelector(observation, weights, policies).select
    options = _checked(pins, crossing_cost, pruning, time_limit, pose_error)
    simulation: Simulation
    if robot == "grid":
        simulation = GridSimulation(region_grid, select, start.point, shield, seed)
    else:
        settings = WheeledSettings(Driving(shield=shield), faults=RobotFaults(seed=seed))
        settings = with_parameters(settings, parameters)
        truth = world if sim_world is None else _world(sim_world)
        simulation = WheeledSimulation(region_grid, select, truth.start or start, settings, truth)
        options = replace(options, limits=settings.limits, must_brake=True)
    if pins and simulation.map.policy_input.pinnable is None:
        warnings.warn("these policies cannot be pinned, so pins are off", stacklevel=2)
        options = replace(options, pins=False)
    job = replace(job, laps=laps, standby=standby)
    return simulation.run_job(job, functools.partial(shared_worker().plan, options), script)


def from_english(world: WorldLike, sentence: str) -> str:
    """The formula of a sentence. Raises InputError unless the sentence has exactly one reading."""
    return reading.to_formula(Vocabulary.of(_world(world)), sentence)


def read_back(world: WorldLike, formula: str, *, standby: bool = False) -> reading.ReadBack:
    """The formula in English as `text`, and `warnings` about what it probably does not mean."""
    return reading.read_back(Vocabulary.of(_world(world)), formula, standby)


def transition_systems(
    world: WorldLike, *, pruning: Pruning = PlanOptions.pruning
) -> dict[str, nx.DiGraph]:
    """The transition system after each stage of the paper's pruning; the pruned one is last."""
    from complt_ros.abstraction.pruning import prune

    stages = prune(region_grid_of(_world(world)), _checked(pruning=pruning).pruning)
    return {name: system.to_networkx() for name, system in stages.items()}


@functools.lru_cache(maxsize=2)
def region_grid_of(world: World) -> RegionGrid:
    from complt_ros.world.grid.region_grid import RegionGrid

    return RegionGrid(world)


def _world(world: WorldLike) -> World:
    return world if isinstance(world, World) else load_world(world)


def _start(world: World) -> Pose:
    if world.start is None:
        message = f"{world.name}: the world has no start; give `start`, or '@' in the grid"
        raise InputError(ErrorCode.BAD_WORLD, message)
    return world.start


def _is_wheeled(robot: str) -> bool:
    if robot not in ("grid", "wheeled"):
        raise InputError(ErrorCode.BAD_OPTION, f"the robot {robot!r} is not grid or wheeled")
    return robot == "wheeled"


def _checked(
    pins: bool = PlanOptions.pins,
    crossing_cost: float = PlanOptions.crossing_cost,
    pruning: Pruning = PlanOptions.pruning,
    time_limit: float = PlanOptions.time_limit,
    pose_error: float = PlanOptions.pose_error,
) -> PlanOptions:
    if not crossing_cost >= 0:
        message = f"the crossing cost must be 0 or more, not {crossing_cost}"
        raise InputError(ErrorCode.BAD_OPTION, message)
    if not 0 < time_limit < math.inf:
        message = f"the time limit must be a positive number of seconds, not {time_limit}"
        raise InputError(ErrorCode.BAD_OPTION, message)
    check_pose_error(pose_error)
    if pruning not in ("mv", "hops"):
        raise InputError(ErrorCode.BAD_OPTION, f"the pruning {pruning!r} is not mv or hops")
    if pruning == "hops":
        warnings.warn(HOPS_NOTICE, stacklevel=3)
    return PlanOptions(pins, crossing_cost, pruning, time_limit, pose_error)
