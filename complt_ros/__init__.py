"""Temporal-logic missions from composed policies, with no retraining.

`__all__` is the supported API. Its names are imported on first use, so that the package loads
without ROS or torch.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from complt_ros.api import from_english, plan, read_back, run, transition_systems
    from complt_ros.errors import CompltError, ErrorCode, InputError, NoPlanError
    from complt_ros.objects.detection import Detection, Detector, Frame
    from complt_ros.planning.plan import Plan
    from complt_ros.planning.steps import Step
    from complt_ros.policies.learned_primitives import LearnedPrimitives, load_primitives
    from complt_ros.policies.primitives import Primitives, Values, View
    from complt_ros.ros.client.mission_client import MissionClient
    from complt_ros.sim.gridworld import GridWorld
    from complt_ros.sim.zone_env import ZoneEnv, ZoneVectorEnv
    from complt_ros.standalone.agent import Agent
    from complt_ros.standalone.simulation import Result
    from complt_ros.training.learning_settings import Learning
    from complt_ros.training.primitive_training import learn
    from complt_ros.world.io.world_file import load_world
    from complt_ros.world.object_kind import ObjectKind

__all__ = [
    "Agent",
    "CompltError",
    "Detection",
    "Detector",
    "ErrorCode",
    "Frame",
    "GridWorld",
    "InputError",
    "LearnedPrimitives",
    "Learning",
    "MissionClient",
    "NoPlanError",
    "ObjectKind",
    "Plan",
    "Primitives",
    "Result",
    "Step",
    "Values",
    "View",
    "ZoneEnv",
    "ZoneVectorEnv",
    "from_english",
    "learn",
    "load_primitives",
    "load_world",
    "plan",
    "read_back",
    "run",
    "transition_systems",
]

_HOMES = {
    "api": ("from_english", "plan", "read_back", "run", "transition_systems"),
    "errors": ("CompltError", "ErrorCode", "InputError", "NoPlanError"),
    "standalone.simulation": ("Result",),
    "ros.client.mission_client": ("MissionClient",),
    "objects.detection": ("Detection", "Detector", "Frame"),
    "world.object_kind": ("ObjectKind",),
    "planning.plan": ("Plan",),
    "planning.steps": ("Step",),
    "policies.primitives": ("Primitives", "Values", "View"),
    "policies.learned_primitives": ("LearnedPrimitives", "load_primitives"),
    "sim.gridworld": ("GridWorld",),
    "sim.zone_env": ("ZoneEnv", "ZoneVectorEnv"),
    "standalone.agent": ("Agent",),
    "training.primitive_training": ("learn",),
    "training.learning_settings": ("Learning",),
    "world.io.world_file": ("load_world",),
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
