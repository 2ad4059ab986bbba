"""Estimates how long the robot takes for each step of a plan."""

from collections.abc import Sequence
from dataclasses import replace

from complt_ros.control.velocity_limits import VelocityLimits
from complt_ros.planning.steps import DriveStep, Step
from complt_ros.world.grid.region_grid import RegionGrid


def with_times(
    steps: Sequence[Step], region_grid: RegionGrid, limits: VelocityLimits
) -> tuple[Step, ...]:
    """The steps, with `estimated_s` set on each drive. The robot begins and ends at rest."""
    return tuple(
        replace(step, estimated_s=step.length_m / limits.max_speed)
        if isinstance(step, DriveStep)
        else step
        for step in steps
    )
