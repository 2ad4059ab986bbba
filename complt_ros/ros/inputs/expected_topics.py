"""Remembers on which topics a user has published zones, so that no restart drives without them."""

from contextlib import suppress
from pathlib import Path

from complt_ros.atomic_write import write_atomically
from complt_ros.errors import ErrorCode, InputError, MissionError
from complt_ros.ros.common.base_node import CompltNode
from complt_ros.ros.common.robot_kind import folder_of


class ExpectedTopics:
    """Each has an empty file. A user deletes it to say that nothing will come any more.

    The messages themselves are not stored, because old regions would hide a newer world file's.
    """

    def __init__(self, node: CompltNode) -> None:
        self._node = node
        self._folder = folder_of(node) / "published"
        self._missing: list[Path] = []
        with suppress(OSError):
            self._missing = sorted(self._folder.glob("[!.]*"))

    def heard(self, topic: str) -> None:
        file = self._folder / topic
        self._missing = [other for other in self._missing if other != file]
        try:
            if not file.exists():
                write_atomically(file, b"")
        except (OSError, InputError) as error:
            self._node.get_logger().error(f"a restart will not wait for {topic}: {error}")

    def fault(self) -> MissionError | None:
        self._missing = [file for file in self._missing if file.exists()]
        if not self._missing:
            return None
        file = self._missing[0]
        message = (
            f"nothing on {self._node.resolve_topic_name(file.name)}, which had a message before "
            f"the restart: publish it again, or delete {file} to drive without it"
        )
        return MissionError(ErrorCode.NO_MAP, message)
