"""The world file that the console edits: reads it, checks a draft, and saves one."""

import hashlib
import json
import os
import threading
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

from complt_ros.atomic_write import write_atomically
from complt_ros.console.draft import Draft, draft_of, with_draft
from complt_ros.errors import ErrorCode, InputError, NoPlanError
from complt_ros.logic.labels import describe
from complt_ros.world.checks.reachability import find_unreachable, reachable_cells
from complt_ros.world.grid.region_grid import RegionGrid
from complt_ros.world.io.map_server import is_map
from complt_ros.world.io.world_file import EXAMPLES, world_of, world_path
from complt_ros.world.io.yaml_document import read_document, read_text
from complt_ros.world.model import Occupancy, World


class ChangedElsewhereError(InputError):
    """The file is not the one that the page has read."""


class WorldEditor:
    """A map or an example is not changed: it gets a world file of its own, `target`.

    `occupancy` gives the map of a live robot, or None to read the file's. With `follows_source`,
    only a world file can be saved, because the nodes would go on with the map or the example.
    """

    def __init__(
        self,
        given: str,
        occupancy: Callable[[], Occupancy | None] = lambda: None,
        follows_source: bool = False,
    ) -> None:
        self._source = self.target = world_path(given).resolve()
        self._is_map = is_map(read_document(self._source))
        self._occupancy = occupancy
        if self._is_map:
            self.target = self._source.with_name(f"{self._source.stem}_world.yaml")
        elif given in EXAMPLES and not os.path.isfile(given):
            self.target = Path(f"{given}.yaml").resolve()
        self._is_fixed = follows_source and self.target != self._source
        self._lock = threading.RLock()
        self._region_grid: RegionGrid | None = None
        self._read: tuple[object, World, Draft] | None = None

    @property
    def file(self) -> Path:
        """The file that holds the world now."""
        return self.target if self._is_saved or self._is_map else self._source

    @property
    def _is_saved(self) -> bool:
        return self.target.exists() and not self._is_fixed

    def _text(self) -> str:
        if self._is_map and not self._is_saved:
            return f"version: 1\nmap: {json.dumps(self._source.name, ensure_ascii=False)}\n"
        return read_text(self.file)

    def current(self) -> tuple[World, Draft, str]:
        """The world as it is on the disk, its draft, and a digest of the file."""
        with self._lock:
            text = self._text()
            occupancy = self._occupancy()
            if self._read is None or self._read[0] != (text, occupancy):
                document = read_document(self.file, text)
                self._read = ((text, occupancy), world_of(document, occupancy), draft_of(document))
            return *self._read[1:], hashlib.sha256(text.encode()).hexdigest()

    def _edited(self, draft: Draft, digest: str) -> str:
        _, old, now = self.current()
        if digest != now:
            message = f"{self.file} has been changed elsewhere; reload it to see that change"
            raise ChangedElsewhereError(ErrorCode.BAD_WORLD, message)
        text = self._text()
        extra = {}
        if self.file != self.target and (own := read_document(self.file).entries().get("map")):
            extra["map"] = str(own.path())
        return with_draft(text, old, draft, extra, self.target)

    def _world(self, text: str) -> World:
        return world_of(read_document(self.target, text), self._occupancy())

    def region_grid(self, world: World) -> RegionGrid:
        with self._lock:
            if self._region_grid is None or self._region_grid.world is not world:
                self._region_grid = RegionGrid(world, self._region_grid)
            return self._region_grid

    def check(self, draft: Draft, digest: str) -> list[dict[str, Any]]:
        """What `complt check` finds. A draft with an `error` cannot be saved."""
        with self._lock, warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            try:
                world = self._world(self._edited(draft, digest))
            except InputError as error:
                return [self._finding("error", error)]
            found = [
                self._finding("warning", w.message) for w in caught if w.category is UserWarning
            ]
            region_grid = self.region_grid(world)
        unreachable, doors = find_unreachable(region_grid, reachable_cells(region_grid))
        for fault in unreachable:
            name = ("the stop of " if fault.is_stop else "") + describe(fault.area.labels)
            found.append(self._finding("problem", f"cannot reach {name}: {fault.cause}", fault.at))
        others = (door for door in doors if all(door != fault.door for fault in unreachable))
        found += [self._finding("warning", f"some floor is cut off: {d}", d.at) for d in others]
        if world.start:
            try:
                region_grid.locate(world.start.point)
            except NoPlanError as error:
                found.insert(0, self._finding("problem", f"the start: {error}", world.start.point))
        return found

    def _finding(self, level: str, text: object, at: object = None) -> dict[str, Any]:
        """The page has no use for a line of the file."""
        _, has_line, rest = str(text).partition(f"{self.target}:")
        return {
            "level": level,
            "text": rest.lstrip("0123456789: ") if has_line else str(text),
            "at": at,
        }

    def save(self, draft: Draft, digest: str) -> None:
        if self._is_fixed:
            advice = f"make one with `complt console`, and start the nodes with {self.target.name}"
            raise InputError(ErrorCode.BAD_WORLD, f"the nodes run no world file of yours: {advice}")
        with self._lock:
            self._world(text := self._edited(draft, digest))
            self._edited(draft, digest)  # Reading the world took a while.
            write_atomically(self.target, text.encode())
