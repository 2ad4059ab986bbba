"""The transforms of a recorded drive, which TF would hold while it ran."""

from collections import defaultdict
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from complt_ros.world.geometry import Floats

_GAP = 1.0  # seconds between two transforms, beyond which nothing is interpolated


class Transforms:
    def __init__(self) -> None:
        self._parents: dict[str, str] = {}
        self._rows: defaultdict[str, list[list[float]]] = defaultdict(list)
        self._tables: dict[str, Floats] = {}
        self._static: set[str] = set()

    def add(self, header: Any, child: str, position: Any, q: Any, is_static: bool = False) -> None:
        """A child keeps its first parent."""
        child = child.lstrip("/")
        parent = header.frame_id.lstrip("/")
        row = [seconds_of(header), position.x, position.y, position.z, q.x, q.y, q.z, q.w]
        is_valid = np.isfinite(row).all() and any(row[4:])
        if is_valid and self._parents.setdefault(child, parent) == parent:
            self._rows[child].append(row)
            self._static |= {child} if is_static else set()

    def chain(self, child: str, root: str) -> list[str]:
        """The frames from `child` up to `root`, or as far as they are known."""
        frames = [child.lstrip("/")]
        while frames[-1] != root and self._parents.get(frames[-1], frames[0]) not in frames:
            frames.append(self._parents[frames[-1]])
        return frames

    def at(self, chain: list[str], stamp: float) -> tuple[Floats, Rotation] | None:
        """The pose of the chain's first frame in its last, or None if the recording lacks it."""
        position = np.zeros(3)
        rotation = Rotation.identity()
        for child in chain[:-1]:
            if (row := self._row(child, stamp)) is None:
                return None
            turn = Rotation.from_quat(row[4:])
            position = turn.apply(position) + row[1:4]
            rotation = turn * rotation
        return position, rotation

    def _row(self, child: str, stamp: float) -> Floats | None:
        if child not in self._tables:
            self._tables[child] = np.array(sorted(self._rows[child]))
        table = self._tables[child]
        if child in self._static:
            return np.asarray(table[-1])
        after = int(np.searchsorted(table[:, 0], stamp))
        one = table[max(after - 1, 0)]
        other = table[min(after, len(table) - 1)].copy()
        if max(abs(one[0] - stamp), abs(other[0] - stamp)) > _GAP:
            return None
        other[4:] *= 1 if one[4:] @ other[4:] >= 0 else -1
        share = (stamp - one[0]) / (other[0] - one[0]) if other[0] > one[0] else 0.0
        return np.asarray(one + share * (other - one))


def seconds_of(header: Any) -> float:
    return float(header.stamp.sec + header.stamp.nanosec / 1e9)
