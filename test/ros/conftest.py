import os
import sys
from pathlib import Path

import pytest


@pytest.fixture
def fast_dds_3():
    from rclpy.utilities import get_rmw_implementation_identifier

    is_older = os.environ.get("ROS_DISTRO") in ("humble", "jazzy")
    is_older |= Path(sys.prefix, "lib/libfastrtps.so").exists()  # The wheels of Jazzy set nothing.
    if is_older or "fastrtps" not in get_rmw_implementation_identifier():
        pytest.skip("needs Fast DDS 3")
