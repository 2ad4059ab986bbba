"""Decides whether the objects have changed enough for a new plan."""

import shapely

from complt_ros.objects.model import ObjectMargins, SeenObject

_GROWN = 0.1  # metres by which an avoided object may grow; a plan's margin is at least this
_MOVED = 0.1  # metres by which a wanted object may shrink; half of its goal's margin
_LARGER = 0.2  # square metres; a small goal has a smaller margin


def change_in(plan: ObjectMargins, objects: tuple[SeenObject, ...]) -> str:
    """Why the plan no longer fits these objects, or empty."""
    new = plan.among(objects)
    for label in sorted(plan.avoided):
        before, now = (_shapes(some, label, False) for some in (plan.objects, new))
        if now and not shapely.union_all(before).buffer(_GROWN).covers(shapely.union_all(now)):
            return f"more of `{label}` has been seen"
        if _has_another(before, now):
            return f"a `{label}` has gone"
    for label in sorted(plan.wanted):
        before, now = (_shapes(some, label, True) for some in (plan.objects, new))
        if _has_another(now, before):
            return f"a `{label}` has been found"
        if before and not shapely.union_all(now).buffer(_MOVED).covers(shapely.union_all(before)):
            return f"a `{label}` is not where it was"
        if sum(shapely.area(now)) > 2 * sum(shapely.area(before)) + _LARGER:
            return f"more of `{label}` has been seen"
        if plan.viewpoint and label in plan.missing:
            before, now = (_shapes(some, label, False) for some in (plan.objects, new))
            if not plan.viewpoint.target and _has_another(now, before):
                return f"a `{label}` may have been seen"
            if plan.viewpoint.target and _has_another(before, now):
                return f"a sighting of `{label}` was wrong"
    return ""


def _shapes(objects: tuple[SeenObject, ...], label: str, confirmed: bool) -> list[shapely.Polygon]:
    return [seen.shape for seen in objects if (seen.label, seen.confirmed) == (label, confirmed)]


def _has_another(shapes: list[shapely.Polygon], others: list[shapely.Polygon]) -> bool:
    return any(not any(shape.intersects(other) for other in others) for shape in shapes)
