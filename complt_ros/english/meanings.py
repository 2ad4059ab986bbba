"""What each rule of the grammar means. A meaning that is None is no reading."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

from complt_ros.english import recipes
from complt_ros.english.recipes import all_of, negated, op
from complt_ros.english.vocabulary import refusal
from complt_ros.logic.formula import Formula, joined

_MOST_ORDERS = 200

Group = tuple[tuple[Formula, ...], ...]
"""Chains of visits. Each is in order, and the chains may be interleaved."""


def _in_turn(*groups: Group) -> Formula:
    if math.prod(map(len, groups)) > _MOST_ORDERS:
        raise refusal(0, "the sentence has too many lists of places that follow each other")
    rest: list[Formula] = []
    for group in reversed(groups):
        firsts = []
        for chain in group:
            later = rest
            for visit in reversed(chain):
                later = [op("F", all_of(visit, *later))]
            firsts += later
        rest = firsts
    return all_of(*rest)


def _always(formula: Formula) -> Formula:
    return op("G", formula)


def _patrol(*goals: Formula) -> Formula:
    return all_of(*(_always(op("F", goal)) for goal in goals))


def _any_of(*parts: Formula) -> Formula:
    return joined("|", parts)


def _keep_out(signal: Formula, places: Formula) -> Formula:
    each = places.operands if places.op == "|" else (places,)
    return all_of(*(recipes.keep_out(signal, place) for place in each))


def _swapped(meaning: Callable[[Formula, Formula], Formula], a: Formula, b: Formula) -> Formula:
    return meaning(b, a)


MEANINGS: dict[str, Callable[..., Any]] = {
    "name": lambda name: name,
    "all_of": all_of,
    "any_of": _any_of,
    "negated": negated,
    "listed": lambda *places: places,
    "any_listed": lambda places: _any_of(*places),
    "in_turn": _in_turn,
    "together": lambda *groups: sum(groups, ()),
    "visit_one": lambda goal: ((goal,),),
    "visit_each": lambda places: tuple((place,) for place in places),
    "each_in_turn": lambda places: (places,),
    "action_at": lambda action, group: tuple((all_of(place, action),) for (place,) in group),
    "go_and_act": lambda place, action: ((all_of(place, action),),),
    "wait_at": lambda place, condition: ((all_of(place, condition),),),
    "park": lambda place: ((_always(place),),),
    "before": lambda first, second: all_of(op("U", negated(second), first), op("F", second)),
    "after": lambda second, first: _in_turn(((first, second),)),
    "patrol_one": _patrol,
    "patrol_each": lambda places: _patrol(*places),
    "patrol_in_order": lambda p: recipes.patrol_in_order(p) if len(set(p)) == len(p) else None,
    "keep_doing": lambda *parts: _patrol(all_of(*reversed(parts))),
    "avoid": lambda places: _always(negated(places)),
    "avoiding": lambda mission, places: all_of(mission, _always(negated(places))),
    "avoid_until": lambda places, event: op("U", negated(places), event),
    "stay": _always,
    "stay_until": lambda places, event: op("U", places, event),
    "never_return": recipes.never_return,
    "one_way": recipes.one_way,
    "whenever": recipes.whenever,
    "reversed_whenever": partial(_swapped, recipes.whenever),
    "keep_out": _keep_out,
    "reversed_keep_out": partial(_swapped, _keep_out),
    "go_and_stay": recipes.go_and_stay,
    "reversed_go_and_stay": partial(_swapped, recipes.go_and_stay),
    "never_while": lambda places, condition: recipes.whenever(condition, negated(places)),
}
