"""The order of a reactive plan: leave a forbidden place, answer what is urgent, serve a goal that
has waited too long, and then park or finish the lap."""

from complt_ros.planning.reactive.product import EVERY_PLACE, Product, mask_of
from complt_ros.planning.reactive.search import BEAM, Goal, Move, Search

_MOST_LAPS = 20  # that are tried to show that a patrol can go on


def first_moves(product: Product, search: Search, start: Move) -> list[Move]:
    """The moves that come before all other goals."""
    conjuncts, moves = product.conjuncts, list[Move]()
    leaving = mask_of(c.is_broken for c in conjuncts) & product.active
    urgent = mask_of(c.urgent for c in conjuncts) & product.active
    for goal in (Goal(leaving, free=EVERY_PLACE), Goal(urgent)):
        moves += (goal.due and search.run([start, *moves][-1], goal)) or []
    patience = sum(any(table.owes) for table in product.tables)
    overdue = [
        i for i, c in enumerate(conjuncts) if c.passed > patience and product.active >> i & 1
    ]
    for i in sorted(overdue, key=lambda i: -conjuncts[i].passed) if not moves else ():
        if moves := search.run(start, Goal(1 << i, may_wait=False)) or []:
            break
    return moves


def last_moves(
    product: Product, search: Search, start: Move, beam: int = BEAM
) -> tuple[list[Move], bool] | None:
    """The moves to a place to park, or else to the end of a lap, and whether they are a lap."""
    parked = None
    if is_tried := product.may_park(start.after.facts):
        parked = search.run(start, Goal(beam=beam))
        if parked is not None and not any(move.wait_for for move in parked):
            return parked, False
    if found := _lap(product, search, start, False, beam):
        return found
    if not is_tried and product.may_park(None):
        parked = search.run(start, Goal(beam=beam))
    return (parked, False) if parked is not None else _lap(product, search, start, True, beam)


def _lap(
    product: Product, search: Search, start: Move, may_wait: bool, beam: int
) -> tuple[list[Move], bool] | None:
    """The rest of this lap, if further laps can follow it for ever."""
    if any(t.is_persistent for i, t in enumerate(product.tables) if product.active >> i & 1):
        return None
    conjuncts, counted = product.conjuncts, product.active | search.wishes
    owing = product.owing(start.after)
    anchor = mask_of(c.anchor for c in conjuncts) & product.active
    due = mask_of(c.due for c in conjuncts) & counted & (owing | anchor)
    due = due if due & product.active else owing & counted
    if not (first := search.run(start, Goal(due, anchor, may_wait, beam=beam))):
        return None
    moves, seen = list(first), set[object]()
    while (end := moves[-1]).after not in seen and len(seen) < _MOST_LAPS:
        seen.add(end.after)
        if not (due := product.owing(end.after) & product.active):
            return moves, False
        if not (lap := search.run(end, Goal(due, may_wait=may_wait, beam=0))):
            return None
        moves += lap
    return first, True
