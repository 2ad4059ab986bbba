from contextlib import closing

import pytest
from std_msgs.msg import Bool

from complt_ros.ros.common import qos
from complt_ros.ros.common.node_shutdown import end_discovery_callbacks
from support.ros import Probe, new_namespace, until


def test_no_discovery_callback_runs_afterwards():
    namespace = new_namespace()
    with closing(Probe(namespace)) as ending, closing(Probe(namespace)) as other:
        other.node.create_publisher(Bool, "before", 1)
        until(lambda: ending.node.count_publishers("before"))
        if not end_discovery_callbacks(ending.node):
            pytest.skip("needs the wheels of ROS 2 Kilted")
        heard = ending.record(Bool, "after", qos.LATCHED)
        other.node.create_publisher(Bool, "after", qos.LATCHED).publish(Bool())
        until(lambda: heard)
        assert not ending.node.count_publishers("after")
