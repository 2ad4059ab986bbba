"""Whether a node serves a real base or a simulation, and what follows from that."""

from dataclasses import dataclass
from pathlib import Path

from complt_ros.errors import ErrorCode, InputError
from complt_ros.planning.plan import MAX_POSE_ERROR
from complt_ros.ros.common.base_node import CompltNode
from complt_ros.settings import setting
from complt_ros.state_folder import Kind, robot_folder

_REAL_TOPIC = "planner/status"
_SIMULATED_TOPIC = "sim/planner/status"


@dataclass(frozen=True)
class KindSettings:
    simulated: bool = setting(False, "The nodes serve one of the package's simulators")


@dataclass(frozen=True)
class PoseError:
    pose_error: float = setting(
        0.15, "Metres by which the pose may be wrong; 0 in a simulation", (0.0, MAX_POSE_ERROR)
    )


def is_simulated(node: CompltNode) -> bool:
    return node.settings(KindSettings).simulated


def kind_of(node: CompltNode) -> Kind:
    return "simulated" if is_simulated(node) or node.get_parameter("use_sim_time").value else "real"


def folder_of(node: CompltNode) -> Path:
    return robot_folder(kind_of(node), node.get_namespace())


def pose_error_of(node: CompltNode) -> float:
    defaults = {"pose_error": 0.0} if is_simulated(node) else {}
    return node.settings(PoseError, **defaults).pose_error


def shared_namespace(node: CompltNode) -> InputError | None:
    """Why the node takes no command: it would reach both a simulation and a real robot.

    Most nodes use the planner's heartbeat, so it shows a bringup also while its planner restarts.
    """
    topic = _REAL_TOPIC if is_simulated(node) else _SIMULATED_TOPIC
    if not (node.count_publishers(topic) or node.count_subscribers(topic)):
        return None
    message = (
        f"a simulation and a real robot share the namespace {node.get_namespace()}, so neither "
        "takes a command: end the simulation, or give it a namespace of its own"
    )
    return InputError(ErrorCode.BAD_OPTION, message)


def server_name(node: CompltNode, name: str) -> str:
    """Of a site's action or service. A simulation calls none that may be a real robot's."""
    is_isolated = node.get_namespace() != "/" and not name.startswith("/")
    return f"sim/{name.lstrip('/')}" if is_simulated(node) and not is_isolated else name
