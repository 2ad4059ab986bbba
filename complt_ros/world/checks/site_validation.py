"""Finds actions that can never run, and rules that contradict each other."""

from collections.abc import Iterable, Mapping
from itertools import combinations

import numpy as np
import shapely

from complt_ros.logic.formula import Formula, joined
from complt_ros.logic.labels import FREE_SPACE, LabelSet, subsets
from complt_ros.logic.progression import holds
from complt_ros.world.error_messages import bad_world
from complt_ros.world.model import LabelledPolygon
from complt_ros.world.site import Action
from complt_ros.world.store import Regions

_TOGETHER = 6  # rules; the automaton of more may take long to make


def check_site(world: Regions, places: Mapping[str, str]) -> None:
    """`places` has the location in the file of each action, by its name, and of the rules."""
    site = world.site
    named = FREE_SPACE.union(*(action.when.labels for action in site.actions))
    letters = {FREE_SPACE, *world.declared}
    letters |= _label_sets([area for area in world.areas if area.labels & named])
    waiting = list(site.actions)
    free = site.signal_names.union(world.objects)
    while runnable := [action for action in waiting if _can_run(action, letters, free)]:
        waiting = [action for action in waiting if action not in runnable]
        free = free.union(*(action.sets for action in runnable))
    for action in waiting:
        unset = action.when.labels & site.flags - free
        cause = f"no action that can run sets `{min(unset)}`" if unset else "it holds in no region"
        message = f"it can never run, because it needs `{action.when}`, and {cause}"
        raise bad_world(places[action.name], message)
    if conflict := _contradiction(site.rules):
        names = " and ".join(f"`{rule}`" for rule in conflict)
        cause = "contradict each other" if len(conflict) > 1 else "contradicts itself"
        raise bad_world(places[""], f"{names} {cause}")


def _label_sets(areas: list[LabelledPolygon]) -> set[LabelSet]:
    """The label sets that the polygons and their overlaps have."""
    shapes = np.array([area.shape for area in areas], object)
    faces = shapely.polygonize(shapely.get_parts(shapely.union_all(shapely.boundary(shapes))))
    tree = shapely.STRtree(shapes)
    points = shapely.point_on_surface(shapely.get_parts(faces))
    return {FREE_SPACE.union(*(areas[i].labels for i in tree.query(p, "within"))) for p in points}


def _can_run(action: Action, letters: Iterable[LabelSet], free: LabelSet) -> bool:
    names = action.when.labels
    own = {letter & names for letter in letters}
    return any(holds(action.when, a | b) for a in own for b in subsets(free & names))


def _contradiction(rules: tuple[Formula, ...]) -> tuple[Formula, ...]:
    """A contradiction that needs more rules is found when a mission is planned."""
    if all(holds(rule, FREE_SPACE) for rule in rules):
        return ()
    from complt_ros.logic.spot_translation import translate  # It is slow to import.

    pairs = (pair for pair in combinations(rules, 2) if pair[0].labels & pair[1].labels)
    groups = [*combinations(rules, 1), *pairs]
    if len(rules) <= _TOGETHER:
        groups.append(rules)
    return next((group for group in groups if not translate(joined("&", group)).edges), ())
