"""The signals, actions and rules of a world. Signals, flags and actions are called facts."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from complt_ros.errors import ErrorCode, InputError
from complt_ros.logic.conjuncts import split_conjuncts
from complt_ros.logic.formula import Formula
from complt_ros.logic.labels import FREE_SPACE, LabelSet
from complt_ros.logic.polarity import has_next


@dataclass(frozen=True)
class Signal:
    """A field of a topic's messages, or without a topic, a value that is set by hand.

    With thresholds, `on` and `off` are the values beyond which it turns on and off.
    """

    name: str
    topic: str = ""
    type: str = "std_msgs/msg/Bool"
    field: str = "data"
    on: float | None = None
    off: float | None = None
    is_on_below: bool = False
    timeout: float = 0.0
    urgent: bool = False

    def value_of(self, reading: float, before: bool | None) -> bool:
        """A first reading between the two thresholds gives false."""
        if self.on is None or self.off is None:
            return bool(reading)
        sign = -1 if self.is_on_below else 1
        return sign * reading >= sign * self.off if before else sign * reading > sign * self.on


@dataclass(frozen=True)
class Action:
    """`kind` is confirm, action or service. `target` is the text to show, or the ROS name.

    `goal` is JSON. A `timeout` of 0 is none. `seconds` is how long a plan expects it to take.
    """

    name: str
    kind: str
    target: str
    when: Formula = Formula("true")
    sets: tuple[str, ...] = ()
    clears: tuple[str, ...] = ()
    type: str = ""
    goal: str = "{}"
    timeout: float = 0.0
    retries: int = 0
    seconds: float = 0.0

    @property
    def flags(self) -> LabelSet:
        return frozenset(self.sets + self.clears)

    def applied_to(self, facts: LabelSet) -> LabelSet:
        return facts.difference(self.clears).union(self.sets)


@dataclass(frozen=True)
class Site:
    signals: tuple[Signal, ...] = ()
    actions: tuple[Action, ...] = ()
    rules: tuple[Formula, ...] = ()

    @cached_property
    def signal_names(self) -> LabelSet:
        return frozenset(signal.name for signal in self.signals)

    @cached_property
    def urgent(self) -> LabelSet:
        return frozenset(signal.name for signal in self.signals if signal.urgent)

    @cached_property
    def flags(self) -> LabelSet:
        return FREE_SPACE.union(*(action.flags for action in self.actions))

    @cached_property
    def facts(self) -> LabelSet:
        return self.signal_names | self.flags | {action.name for action in self.actions}

    def action(self, name: str) -> Action:
        return next(action for action in self.actions if action.name == name)

    def actions_for(self, names: LabelSet) -> tuple[Action, ...]:
        """The actions that formulas with these names may need, also for another action's sake."""
        while True:
            found = tuple(a for a in self.actions if a.name in names or a.flags & names)
            if (wider := names.union(*(action.when.labels for action in found))) == names:
                return found
            names = wider

    def names_for(self, formulas: Iterable[Formula]) -> LabelSet:
        """The formulas' names, and those in the `when` of the actions that they may need."""
        names = FREE_SPACE.union(*(formula.labels for formula in formulas))
        return names.union(*(action.when.labels for action in self.actions_for(names)))

    def check_settable(self, name: str) -> None:
        if name not in (names := self.signal_names | self.flags):
            known = f"the signals and flags are {', '.join(sorted(names))}"
            message = f"unknown signal {name!r:.100}; {known if names else 'the world has none'}"
            raise InputError(ErrorCode.BAD_OPTION, message)

    def check(self, formula: Formula, split: bool = True) -> None:
        for conjunct in split_conjuncts(formula) if split and self.facts else (formula,):
            if has_next(conjunct) and (facts := conjunct.labels & self.facts):
                cause = "X counts regions, so it cannot be used with a signal, a flag or an action"
                message = f"`{conjunct}` names `{min(facts)}`, but {cause}: use F or U"
                raise InputError(ErrorCode.BAD_FORMULA, message)
