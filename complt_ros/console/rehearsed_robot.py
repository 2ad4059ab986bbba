"""The console's robot without ROS."""

import threading
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from complt_ros.errors import ErrorCode, InputError
from complt_ros.jobs.job_request import read_job
from complt_ros.jobs.preview import preview_request
from complt_ros.jobs.queue import Mode
from complt_ros.journal.location import journal_path
from complt_ros.journal.writer import Journal
from complt_ros.planning.plan import Plan, PlanOptions, check_pose_error, with_formula
from complt_ros.planning.process.shared_worker import shared_worker
from complt_ros.standalone.rehearsal import Rehearsal
from complt_ros.world.grid.region_grid import RegionGrid
from complt_ros.world.model import World

T = TypeVar("T")


class RehearsedRobot:
    """A new world pauses the open jobs. If there are none, the robot goes back to its start."""

    is_live = False

    def __init__(self, world_file: Path, pose_error: float = PlanOptions.pose_error) -> None:
        check_pose_error(pose_error)
        self._options = PlanOptions(pose_error=pose_error, must_brake=True)
        self._file = str(world_file)
        self.journal = journal_path("rehearsed", "", self._file)
        self._world: World | None = None
        self._running: Rehearsal | None = None
        self._lock = threading.Lock()
        self._is_stopped = False
        self._speed = 1.0
        shared_worker()  # It starts while the user draws.

    def set_world(self, world: World, is_saved: bool) -> None:
        with self._lock:
            if world is not self._world:
                before = self._running
                self.close()
                if world.start:
                    saved = self._file if Path(self._file).exists() else ""
                    journal = Journal(self.journal, saved, world.names)
                    start = before.robot.pose if before and journal.restored.jobs else world.start
                    rehearsal = Rehearsal(RegionGrid(world), start, journal, self._options)
                    self._running = rehearsal
                    rehearsal.is_stopped = self._is_stopped
                    rehearsal.speed = self._speed
                self._world = world

    def close(self) -> None:
        rehearsal = self._running
        self._running = None
        if rehearsal:
            rehearsal.close()

    def _do(self, change: Callable[[Rehearsal], T]) -> T:
        with self._lock:
            if (rehearsal := self._running) is None:
                raise InputError(ErrorCode.BAD_WORLD, "place the start on the Site page, and save")
            return rehearsal.do(lambda: change(rehearsal))

    def state(self) -> dict[str, Any]:
        rehearsal = self._running
        state = rehearsal.state if rehearsal else {"status": None, "pose": None, "route": ()}
        nothing: dict[str, Any] = {"obstacles": (), "objects": (), "nodes": (), "has_camera": False}
        return (
            state | nothing | {"stopped": self._is_stopped, "stopping": False, "speed": self._speed}
        )

    def preview(self, formula: str) -> Plan:
        world, start, now = self._do(lambda r: (r.robot.world, r.robot.pose, r.dispatcher.snapshot))
        job = read_job(world, formula)
        request = preview_request(world.site, job, start, now)
        return with_formula(shared_worker().plan(self._options, world, request).plan, job.formula)

    def submit(self, formula: str, laps: int, mode: Mode, priority: int, standby: bool) -> int:
        def submit(rehearsal: Rehearsal) -> int:
            job = read_job(rehearsal.robot.world, formula)
            return rehearsal.dispatcher.submit(
                replace(job, laps=laps, priority=priority, standby=standby), mode
            )

        return self._do(submit)

    def pause(self, paused: bool) -> None:
        self._do(
            lambda rehearsal: (
                rehearsal.dispatcher.pause if paused else rehearsal.dispatcher.resume
            )()
        )

    def cancel(self, job: int) -> None:
        self._do(lambda rehearsal: rehearsal.dispatcher.cancel(job))

    def confirm(self, action: str, done: bool) -> None:
        def answer(rehearsal: Rehearsal) -> None:
            if not rehearsal.dispatcher.question or action != rehearsal.dispatcher.action:
                raise InputError(ErrorCode.BAD_OPTION, f"{action} does not wait for a person")
            rehearsal.answer = done

        self._do(answer)

    def set_signal(self, name: str, value: bool) -> None:
        def change(rehearsal: Rehearsal) -> None:
            rehearsal.robot.world.site.check_settable(name)
            rehearsal.dispatcher.set_fact(name, value)

        self._do(change)

    def stop(self, engaged: bool) -> None:
        self._is_stopped = engaged
        if rehearsal := self._running:
            rehearsal.is_stopped = engaged

    def set_speed(self, factor: float) -> None:
        self._speed = min(max(factor, 1.0), 20.0)
        if rehearsal := self._running:
            rehearsal.speed = self._speed

    def camera(self) -> None:
        return None
