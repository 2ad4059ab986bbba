"""A task is an action or a wait: what the robot can do without leaving its region.

The search reads a task as one letter: the region's labels, `TASK` and the task's marker.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from complt_ros.logic.formula import Formula, quote
from complt_ros.logic.labels import FREE_SPACE, LabelSet
from complt_ros.logic.polarity import occurrences
from complt_ros.planning.steps import ActionStep, Step, WaitStep
from complt_ros.world.site import Action, Site

TASK = "(task)"


@dataclass(frozen=True)
class Task:
    """It turns the facts `on` and `off`. A wait has no `action`."""

    marker: str
    on: LabelSet
    off: LabelSet
    action: Action | None = None

    def applied_to(self, facts: LabelSet) -> LabelSet:
        return (facts - self.off) | self.on

    def letter_in(self, place: LabelSet) -> LabelSet:
        return place | {TASK, self.marker}

    def step_in(self, place: LabelSet) -> Step:
        if self.action:
            return ActionStep(place, self.action.name, self.action.seconds)
        (signal,) = self.on | self.off
        return WaitStep(place, _literal(signal, bool(self.on)), signal)


def _literal(signal: str, value: bool) -> str:
    return quote(signal) if value else f"!{quote(signal)}"


def _wait_marker(literal: str) -> str:
    return f"(wait for {literal})"


def marker_of(step: Step) -> str:
    """That of the step's task. Empty for a drive."""
    return _wait_marker(step.wait_for) if step.wait_for else step.action


def letters_of(steps: Iterable[Step]) -> Iterator[LabelSet]:
    for step in steps:
        yield from step.word
        if marker := marker_of(step):
            yield step.policy | {TASK, marker}


def _doing(action: Action) -> Task:
    return Task(action.name, frozenset(action.sets), frozenset(action.clears), action)


def _waiting(signal: str, value: bool) -> Task:
    own = frozenset([signal])
    marker = _wait_marker(_literal(signal, value))
    return Task(marker, own, FREE_SPACE) if value else Task(marker, FREE_SPACE, own)


def helpful_tasks(
    formulas: Sequence[Formula],
    conditions: Mapping[str, Formula],
    site: Site,
    facts: LabelSet,
    awaitable: Collection[str],
) -> list[Task]:
    """The tasks that may help to satisfy the formulas, also by allowing an action.

    A task helps if it gives a fact a value that is wanted, and that the fact lacks or may lose.
    `conditions` has the `when` of each action.
    """
    waits = (_waiting(signal, value) for signal in sorted(awaitable) for value in (True, False))
    others = [*map(_doing, site.actions), *waits]
    wanted = {(o.label, o.positive) for formula in formulas for o in occurrences(formula)}
    helpful: list[Task] = []
    while True:
        may_be_on = facts.union(*(task.on for task in helpful))
        stays_on = facts.difference(*(task.off for task in helpful))
        to_set = {name for name, value in wanted if value and name not in stays_on}
        to_clear = {name for name, value in wanted if not value and name in may_be_on}
        new = [t for t in others if t.marker in to_set or t.on & to_set or t.off & to_clear]
        if not new:
            return helpful
        helpful += new
        others = [task for task in others if task not in new]
        for task in new:
            if task.action:
                wanted |= {(o.label, o.positive) for o in occurrences(conditions[task.marker])}
