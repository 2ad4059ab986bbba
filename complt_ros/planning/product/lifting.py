"""Turns automata that read signals, flags and actions into ones that read places and tasks.

A state of the result also holds the values of the facts that its formula names. The search then
needs to know nothing of facts.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache

from complt_ros.logic.automata import Automaton, Edge, explored
from complt_ros.logic.formula import Formula
from complt_ros.logic.labels import FREE_SPACE, LabelSet
from complt_ros.logic.spot_translation import translate
from complt_ros.planning.product.tasks import TASK, Task

_State = tuple[int, LabelSet]
"""A state of the given automaton, and those of its facts that are true."""
_Edge = tuple[_State, LabelSet, LabelSet, int]
_ANY_TASK = frozenset([TASK])


def lifted(
    automaton: Automaton, names: LabelSet, facts: LabelSet, tasks: Sequence[Task]
) -> Automaton:
    """`names` are all facts of the site, and `facts` are those that are true at the start.

    A task that changes nothing for the automaton repeats the last letter. That has no effect on
    a formula without X.
    """
    if not (own := automaton.labels & names):
        return automaton
    affecting = (task for task in tasks if task.marker in own or (task.on | task.off) & own)
    return _lifted(automaton, own, facts & own, tuple(affecting))


@lru_cache(maxsize=2048)
def _lifted(
    automaton: Automaton, own: LabelSet, facts: LabelSet, affecting: tuple[Task, ...]
) -> Automaton:
    markers = frozenset(task.marker for task in affecting)

    def edges_of(state: _State) -> Iterator[_Edge]:
        number, true = state
        for edge in _fitting(automaton, number, own, true):
            yield (edge.target, true), edge.required, edge.forbidden | markers, edge.marks
        for task in affecting:
            after = task.applied_to(true) & own
            if task.action or after != true:
                for edge in _during(automaton, number, own, after, task):
                    required = edge.required | {task.marker}
                    yield (edge.target, after), required, edge.forbidden, edge.marks

    return explored((automaton.initial, facts), edges_of, automaton.marks)


def _fitting(automaton: Automaton, state: int, own: LabelSet, true: LabelSet) -> Iterator[Edge]:
    """The edges that these values of the facts allow, without their conditions on facts."""
    for edge in automaton.leaving(state):
        if edge.required & own <= true and edge.forbidden.isdisjoint(true):
            yield Edge(state, edge.target, edge.required - own, edge.forbidden - own, edge.marks)


def _during(
    automaton: Automaton, state: int, own: LabelSet, true: LabelSet, task: Task
) -> Iterator[Edge]:
    """The letter of an action is followed by one without it."""
    if task.marker not in own:
        yield from _fitting(automaton, state, own, true)
        return
    for first in _fitting(automaton, state, own, true | {task.marker}):
        for second in _fitting(automaton, first.target, own, true):
            required = first.required | second.required
            forbidden = first.forbidden | second.forbidden
            if required.isdisjoint(forbidden):
                yield Edge(state, second.target, required, forbidden, first.marks | second.marks)


def condition(
    action: Task, when: Formula, names: LabelSet, facts: LabelSet, tasks: Sequence[Task]
) -> Automaton:
    """Accepts the words in which the action starts only where its `when` holds."""
    always = translate(Formula("G", (when,)))
    own = when.labels & names
    affecting = [task for task in tasks if task != action and (task.on | task.off) & own]
    markers = frozenset(task.marker for task in (action, *affecting))

    def edges_of(true: LabelSet) -> Iterator[tuple[LabelSet, LabelSet, LabelSet, int]]:
        yield true, FREE_SPACE, markers, 0
        for task in affecting:
            yield task.applied_to(true) & own, frozenset([task.marker]), FREE_SPACE, 0
        for edge in _fitting(always, always.initial, own, true):
            yield action.applied_to(true) & own, edge.required | {action.marker}, edge.forbidden, 0

    return explored(facts & own, edges_of)


def counting_regions(automaton: Automaton, places: Iterable[LabelSet]) -> Automaton:
    """For a formula with X, to which a task is no letter.

    If only tasks follow, the robot stays in its place for ever. The automaton then goes to one
    more state, if it accepts that.
    """
    moved = 1 << automaton.marks
    every_mark = 2 * moved - 1
    parked = max(automaton.states, default=0) + 1
    edges = [
        replace(edge, forbidden=edge.forbidden | _ANY_TASK, marks=edge.marks | moved)
        for edge in automaton.edges
    ]
    edges += [Edge(state, state, _ANY_TASK, FREE_SPACE, 0) for state in sorted(automaton.states)]
    edges.append(Edge(parked, parked, _ANY_TASK, FREE_SPACE, every_mark))
    for place in dict.fromkeys(place & automaton.labels for place in places):
        for state in sorted(automaton.repeating([place])):
            edges.append(Edge(state, parked, place | _ANY_TASK, automaton.labels - place, 0))
    return Automaton(automaton.initial, tuple(edges), automaton.marks + 1)
