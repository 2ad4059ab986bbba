"""Connects the dispatcher of one world to its signals, its actions and its journal."""

from collections.abc import Callable
from pathlib import Path

from complt_ros.errors import ErrorCode
from complt_ros.execution.drivers.wheeled_backend import Driving
from complt_ros.execution.region_tracker import FaceTracker
from complt_ros.jobs.dispatcher import Dispatcher
from complt_ros.journal.location import journal_path
from complt_ros.journal.recorder import Recorder
from complt_ros.journal.writer import Journal
from complt_ros.logic.labels import FREE_SPACE
from complt_ros.mission.events_and_commands import ActionEnded
from complt_ros.mission.monitor import Letter, Mission
from complt_ros.ros.common.base_node import CompltNode
from complt_ros.ros.common.robot_kind import kind_of
from complt_ros.ros.common.site_types import check_types
from complt_ros.ros.inputs.signals import SignalInput
from complt_ros.ros.planner.site_actions import SiteActions
from complt_ros.world.geometry import Point
from complt_ros.world.grid.label_partition import LabelPartition
from complt_ros.world.model import World


def journal_of(node: CompltNode, world_file: str) -> Path:
    return journal_path(kind_of(node), node.get_namespace(), world_file)


class SiteLink:
    """Call `update` and `save` on every tick."""

    def __init__(
        self,
        node: CompltNode,
        world: World,
        path: str,
        publish: Callable[[Mission | Letter], None],
    ) -> None:
        check_types(world.site, path or "world_file")
        self.world = world
        self.path = path
        self.journal = Journal(journal_of(node, path), path, world.names)
        self._recorder = Recorder(self.journal)
        restored = self.journal.restored
        self.dispatcher = Dispatcher(world, publish, self._recorder.add, restored)
        self.signals = SignalInput(node, world.site, restored.facts, self.dispatcher.set_fact)
        self.actions = SiteActions(node, world.site)
        self._is_unrecorded = False
        self._partition: LabelPartition | None = None
        self._faces: FaceTracker | None = None

    @property
    def warnings(self) -> list[str]:
        return [*self.journal.notes, self.journal.fault, *map(str, self.signals.too_fast)]

    def update(self, world: World, point: Point | None) -> None:
        """`world` has the same site as before. `point` is None while the pose is stale."""
        dispatcher = self.dispatcher
        if world is not self.world:
            before = self.world
            self.world = world
            dispatcher.set_world(world)
            grids = before.occupancy.grid, world.occupancy.grid
            if before.label_revision != world.label_revision or grids[0] != grids[1]:
                self._partition = self._faces = None
        if point:
            dispatcher.move_to(point)
        self.signals.poll()
        if dispatcher.mission or point is None:
            self._faces = None
        elif world.site.rules:
            self._watch_rules(point)
        if self.actions.running and not (self._is_unrecorded and self.journal.is_behind):
            self._is_unrecorded = False
            if ended := self.actions.poll(dispatcher.withdraws_action):
                dispatcher.handle(ended)

    def start_action(self, name: str) -> None:
        """It begins once the journal has it, so that a crash cannot hide it."""
        self.dispatcher.start_action(name)
        self.save()
        self.actions.start(self.world.site.action(name))
        self._is_unrecorded = True

    def _watch_rules(self, point: Point) -> None:
        partition = self._partition = self._partition or LabelPartition(self.world)
        if self._faces is None and (face := partition.at(point)) >= 0:
            self._faces = FaceTracker(partition, face, point, Driving.border_margin)
        for face in (self._faces.update(point) or [self._faces.face]) if self._faces else [-1]:
            labels = partition.labels[face] if face >= 0 else FREE_SPACE
            self.dispatcher.stand_in(labels, self.signals.unknown)

    @property
    def question(self) -> str:
        """It is asked once the journal has the action."""
        return "" if self._is_unrecorded else self.dispatcher.question

    def answer(self, done: bool) -> None:
        """To the `question`."""
        if name := self.dispatcher.in_doubt:
            self.dispatcher.handle(
                ActionEnded(name, ErrorCode.NONE if done else ErrorCode.CANCELED)
            )
        else:
            self.actions.answer = done

    def save(self) -> None:
        self._recorder.save(self.dispatcher)

    def close(self) -> None:
        """An action that does not end at once stays in the journal as under way."""
        if ended := self.actions.poll(withdraw=True):
            self.dispatcher.handle(ended)
        self.save()
        self.journal.close()
        self.signals.close()
