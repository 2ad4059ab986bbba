"""The wheeled simulator in real time, with jobs that are given and steered while it runs."""

import queue
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import Any, TypeVar

from complt_ros.errors import ErrorCode, MissionError
from complt_ros.jobs.dispatcher import Dispatcher
from complt_ros.jobs.records import Snapshot
from complt_ros.jobs.status import status_of
from complt_ros.journal.recorder import Recorder
from complt_ros.journal.writer import Journal
from complt_ros.mission.events_and_commands import ActionEnded, Event
from complt_ros.planning.plan import PlanOptions
from complt_ros.planning.process.shared_worker import shared_worker
from complt_ros.policies.selector import PolicySelector
from complt_ros.standalone.wheeled_simulation import TICK, WheeledSettings, WheeledSimulation
from complt_ros.world.geometry import Pose
from complt_ros.world.grid.region_grid import RegionGrid
from complt_ros.world.kinematics import Velocity

T = TypeVar("T")
_STOPPED = MissionError(ErrorCode.EMERGENCY_STOP, "the emergency stop is engaged")
_ENDED = MissionError(ErrorCode.SHUTDOWN, "the rehearsal has ended")


class Rehearsal(WheeledSimulation):
    """It runs in a thread of its own. Other threads read `state`, and change things by `do`.

    A person answers each `confirm`. Other actions succeed after their `seconds`.
    """

    def __init__(
        self, region_grid: RegionGrid, start: Pose, journal: Journal, options: PlanOptions
    ) -> None:
        super().__init__(region_grid, PolicySelector("map").select, start, WheeledSettings())
        self._recorder = Recorder(journal)
        self._options = options
        self._partition = region_grid.partition
        kept = journal.restored
        if not kept.jobs:
            kept = Snapshot(last_id=kept.last_id, paused=kept.paused)
        self.dispatcher = Dispatcher(region_grid.world, self.publish, self._recorder.add, kept)
        self.speed = 1.0
        self.is_stopped = False
        self._is_closing = False
        self.answer: bool | None = None
        self._requests: queue.SimpleQueue[tuple[Callable[[], Any], Future[Any]]] = (
            queue.SimpleQueue()
        )
        self._due = time.monotonic()
        self._show()
        self._thread = threading.Thread(target=self._run, name="rehearsal", daemon=True)
        self._thread.start()

    def do(self, change: Callable[[], T]) -> T:
        """Calls it between two ticks."""
        self._requests.put((change, future := Future[T]()))
        return future.result(timeout=2 * PlanOptions.time_limit)

    def close(self) -> None:
        self._is_closing = True
        self._thread.join()

    def _run(self) -> None:
        plan_on = partial(shared_worker().plan, self._options)
        dispatcher = self.dispatcher
        while not self._is_closing:
            if dispatcher.action and dispatcher.withdraws_action:
                self.tell(ActionEnded(dispatcher.action, ErrorCode.CANCELED))
            elif dispatcher.mission or dispatcher.is_ready:
                self.step(plan_on)
            elif self._begin_turn():
                self.executor.end_mission()
                dispatcher.stand_in(self._partition.labels[self._partition.at(self._position())])
                self._stand(1)
        dispatcher.fail(_ENDED)
        self._recorder.save(dispatcher)
        self._recorder.journal.close()

    def _begin_turn(self) -> bool:
        dispatcher = self.dispatcher
        dispatcher.move_to(self._position())
        mission = dispatcher.mission
        dispatcher.set_emergency_stop(_STOPPED if self.is_stopped else None)
        if self._is_closing:
            dispatcher.fail(_ENDED)
        if dispatcher.mission is not mission:
            return False
        if not self._requests.empty():
            change, future = self._requests.get()
            try:
                result = change()
                self._show()
                future.set_result(result)
            except Exception as error:
                future.set_exception(error)
        elif dispatcher.is_paused and dispatcher.mission and self.answer is None:
            self._stand(1)
        else:
            return True
        return False

    def _act(self, name: str) -> Event | None:
        if self._newest.site.action(name).kind != "confirm":
            return super()._act(name)
        if not self.dispatcher.action:
            self.dispatcher.start_action(name)
        self._stand(1)
        answer = self.answer
        self.answer = None
        if answer is False:
            return ActionEnded(
                name, ErrorCode.ACTION_FAILED, "a person has answered that it was not done"
            )
        return ActionEnded(name) if answer else None

    def _wait(self, signal: str) -> None:
        self._stand(1)

    def move(self, command: Velocity) -> None:
        super().move(command)
        self.forget()
        self.dispatcher.outcomes.clear()
        self._recorder.save(self.dispatcher)
        self._show()
        speed = self.speed if self.dispatcher.mission else 1.0
        self._due = max(self._due + TICK / speed, time.monotonic() - TICK)
        time.sleep(max(0.0, self._due - time.monotonic()))

    def _show(self) -> None:
        dispatcher = self.dispatcher
        plan = dispatcher.mission.plan if dispatcher.mission else None
        waiting_for = dispatcher.waiting_for or self.executor.feedback().waiting_for
        journal = self._recorder.journal
        status = status_of(dispatcher, frozenset(), [*journal.notes, journal.fault])
        status |= {"waiting_for": waiting_for, "question": dispatcher.question}
        self.state = {"status": status, "pose": self.robot.pose, "route": plan.path if plan else ()}
