"""The measurements of docs/benchmarks.md: `python -m benchmarks [--quick] [SECTION ...]`.

Importing this package gives each process one thread, and keeps ROS and Gazebo traffic on this
machine.
"""

import os
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"

# Child processes and tests already have a domain of their own, and must keep it.
if not os.environ.get("GZ_PARTITION", "").startswith(("complt-bench-", "complt-test-")):
    os.environ.update(
        ROS_DOMAIN_ID=str(1 + os.getpid() % 101), GZ_PARTITION=f"complt-bench-{os.getpid()}"
    )
os.environ.update(ROS_AUTOMATIC_DISCOVERY_RANGE="LOCALHOST", GZ_IP="127.0.0.1", OMP_NUM_THREADS="1")
for name in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER"):
    os.environ.pop(name, None)
if os.environ.get("ROS_DISTRO") == "humble":  # It predates the discovery range.
    os.environ["ROS_LOCALHOST_ONLY"] = "1"
