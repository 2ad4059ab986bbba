"""The faults that the simulators can add, to rehearse a real robot at a real site."""

from dataclasses import dataclass

from complt_ros.settings import setting


@dataclass(frozen=True)
class RobotFaults:
    pose_noise: float = setting(0.0, "Standard deviation of the pose, m and rad", (0.0, 1.0))
    latency: float = setting(0.0, "Seconds by which sensors and commands are late", (0.0, 5.0))
    dropped_frames: float = setting(0.0, "Share of the images that are lost", (0.0, 1.0))
    pose_bias: float = setting(0.0, "Metres by which the pose drifts at most", (0.0, 2.0))
    pose_jumps: float = setting(0.0, "Jumps a minute of that bias to a new value", (0.0, 600.0))
    wheel_slip: float = setting(0.0, "Share of the wheels' speed that is lost at most", (0.0, 0.9))
    people: int = setting(0, "People who walk near the robot, and sometimes stand", (0, 50))
    clutter: float = setting(0.0, "Boxes that the map lacks, per 100 m^2 of floor", (0.0, 100.0))
    map_period: float = setting(0.0, "Seconds between changed maps, as from SLAM", (0.0, 60.0))
    seed: int = setting(0, "Seed of all these faults", (0, 2**31))
