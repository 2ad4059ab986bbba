"""Destroys the only node of a context, without a hang that the ROS 2 wheels can have.

Fast DDS 3 waits for its discovery callbacks until the end of the steady clock. In the wheels, that
time overflows, and the wait then spins for ever with the lock that a running callback needs. So the
callbacks are ended first, with a finite time limit.
"""

import ctypes
import sys
from pathlib import Path

from rclpy.node import Node
from rclpy.utilities import get_rmw_implementation_identifier

_LIBRARIES = Path(sys.prefix) / "lib"  # where the wheels put theirs
_GET_PARTICIPANT = "_ZN16rmw_fastrtps_cpp22get_domain_participantEP10rmw_node_s"
_SET_LISTENER = (
    "_ZN8eprosima7fastdds3dds17DomainParticipant12set_listenerEPNS1_25DomainParticipantListenerE"
    "NSt6chrono8durationIlSt5ratioILl1ELl1EEEE"
)
_SECONDS = 10


def destroy_only_node(node: Node) -> None:
    end_discovery_callbacks(node)
    node.destroy_node()


def end_discovery_callbacks(node: Node) -> bool:
    """False if this is not the Fast DDS of the wheels."""
    has_wheels = (_LIBRARIES / "libfastdds.so.3.2").exists()
    if not has_wheels or get_rmw_implementation_identifier() != "rmw_fastrtps_cpp":
        return False
    rcl, rmw = (ctypes.CDLL(str(_LIBRARIES / f"lib{n}.so")) for n in ("rcl", "rmw_fastrtps_cpp"))
    address = ctypes.c_void_p
    getter = ctypes.CFUNCTYPE(address, address)
    set_listener = ctypes.CFUNCTYPE(ctypes.c_int, address, address, ctypes.c_long)
    with node.handle:
        rmw_node = getter(("rcl_node_get_rmw_handle", rcl))(node.handle.pointer)
        participant = getter((_GET_PARTICIPANT, rmw))(rmw_node)
        set_listener((_SET_LISTENER, rmw))(participant, None, _SECONDS)
    return True
