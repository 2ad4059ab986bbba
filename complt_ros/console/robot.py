"""What the console needs of a robot, which is either live or rehearsed."""

from pathlib import Path
from typing import Any, Protocol

from complt_ros.jobs.queue import Mode
from complt_ros.planning.plan import Plan
from complt_ros.policies.primitives import Image
from complt_ros.world.model import World


class Robot(Protocol):
    """Any thread may call it. A request that is refused raises a CompltError."""

    is_live: bool
    journal: Path

    def state(self) -> dict[str, Any]:
        """`status` as in the `Jobs` message, `pose`, `route`, `obstacles`, `objects`, `nodes`,
        `has_camera`, `stopped` once the robot has confirmed the stop, and until then `stopping`."""

    def set_world(self, world: World, is_saved: bool) -> None:
        """The world as it is on the disk now. Live nodes take it only if the user has saved it."""

    def preview(self, formula: str) -> Plan: ...

    def submit(self, formula: str, laps: int, mode: Mode, priority: int, standby: bool) -> int: ...

    def pause(self, paused: bool) -> None: ...

    def cancel(self, job: int) -> None: ...

    def confirm(self, action: str, done: bool) -> None: ...

    def set_signal(self, name: str, value: bool) -> None: ...

    def stop(self, engaged: bool) -> None:
        """The emergency stop. It never waits for another request."""

    def set_speed(self, factor: float) -> None:
        """How much faster than real time a rehearsal runs."""

    def camera(self) -> Image | None: ...
