"""Checks the path that the robot has driven against objects that were only seen afterwards."""

from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np
import shapely

from complt_ros.logic.automata import Automaton
from complt_ros.logic.labels import LabelSet
from complt_ros.logic.ltl_monitor import LtlMonitor
from complt_ros.margins.choice import LabelMargins
from complt_ros.objects.model import SeenObject
from complt_ros.world.geometry import Point


class Waypoint(NamedTuple):
    """Where the robot was, and the labels that the monitor had read there."""

    stamp: float
    point: Point
    labels: LabelSet


def broken_by(
    path: Sequence[Waypoint],
    objects: Sequence[SeenObject],
    near: Mapping[str, float],
    margins: LabelMargins,
    automata: Sequence[Automaton],
) -> SeenObject | None:
    """A confirmed object whose label, had it been known, would have broken the formula."""
    avoided = margins.objects.avoided if margins.objects else frozenset()
    suspects = [seen for seen in objects if seen.confirmed and seen.label in avoided]
    if not (suspects and path):
        return None
    points, stamps = shapely.points([w.point for w in path]), np.array([w.stamp for w in path])
    word = [waypoint.labels for waypoint in path]
    for seen in suspects:
        inside = (shapely.distance(seen.shape, points) <= near[seen.label]) & (stamps >= seen.since)
        if inside.any():
            name = margins.grown_names.get(seen.label, seen.label)
            changed = [
                old | {name} if is_in else old for old, is_in in zip(word, inside, strict=True)
            ]
            # The waypoints are samples and may miss a thin region, so the plain word is a control.
            if _violates(changed, automata) and not _violates(word, automata):
                return seen
    return None


def _violates(word: Sequence[LabelSet], automata: Sequence[Automaton]) -> bool:
    monitor = LtlMonitor(automata)
    for letter, _ in groupby(word):
        monitor.read(letter)
    return monitor.violated
