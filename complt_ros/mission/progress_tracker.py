"""Reads each letter into the conjuncts of the rules and of all jobs that have started."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import replace

from complt_ros.logic.formula import Formula, joined
from complt_ros.logic.labels import LabelSet, describe
from complt_ros.planning.agenda import RULE, Progress, rules_of
from complt_ros.world.site import Site


class ProgressTracker:
    """`facts` are the signals and flags that are true, as far as they have been read."""

    def __init__(self, site: Site, conjuncts: Iterable[Progress], facts: LabelSet) -> None:
        self.site = site
        self.facts = facts & (site.signal_names | site.flags)
        self.conjuncts = [conjunct.on(site) for conjunct in conjuncts]
        rules = rules_of(site, self.conjuncts)
        self.remove(RULE)
        self.add(rules)
        self.broken: list[Progress] = []
        """Those that a letter has broken. The caller takes them from here."""

    @property
    def names(self) -> LabelSet:
        return self.site.names_for(conjunct.formula for conjunct in self.conjuncts)

    def of(self, owner: int) -> list[Progress]:
        return [conjunct for conjunct in self.conjuncts if conjunct.owner == owner]

    def add(self, conjuncts: Iterable[Progress]) -> None:
        self.conjuncts += [conjunct.on(self.site) for conjunct in conjuncts]

    def remove(self, owner: int) -> None:
        self.conjuncts = [conjunct for conjunct in self.conjuncts if conjunct.owner != owner]

    def activate(self, owners: Collection[int]) -> None:
        """The conjuncts of all other jobs become passive."""
        self.conjuncts = [
            replace(c, passive=c.owner not in (RULE, *owners)) for c in self.conjuncts
        ]

    def in_words(self, owners: Collection[int]) -> str:
        """What these owners still ask for."""
        own = [c for c in self.conjuncts if c.owner in owners and c.price is None and not c.is_done]
        return _quoted(joined("&", [c.formula for c in own]), all(c.owner == RULE for c in own))

    def why_broken(self, broken: Progress, pose_error: float) -> str:
        what = _quoted(broken.formula, broken.owner == RULE)
        return breach_in_words(broken.place, broken.formula.labels & self.facts, what, pose_error)

    def count_diversion(self) -> None:
        """The robot has reached a goal with a plan that a signal has caused."""
        self.conjuncts = [
            replace(c, passed=c.passed + 1) if c.owes and not c.passive else c
            for c in self.conjuncts
        ]

    def begin_lap(self) -> None:
        self.conjuncts = [c if c.due else replace(c, due=True) for c in self.conjuncts]

    def enter(self, place: LabelSet, reads: Callable[[Progress], bool]) -> None:
        self._read(place, self.facts, reads)

    def change(self, facts: LabelSet, action: str = "") -> None:
        """The letter of an action is followed by one without it."""
        done = frozenset([action] if action else [])
        changed = facts ^ self.facts
        self.facts = facts
        self._read(None, facts | done, lambda c: c.reads(changed | done))
        if action:
            self._read(None, facts, lambda c: c.reads(done))

    def _read(
        self, place: LabelSet | None, facts: LabelSet, reads: Callable[[Progress], bool]
    ) -> None:
        urgent = self.site.urgent
        for i, before in enumerate(self.conjuncts):
            if before.is_done or not reads(before):
                continue
            labels = before.last_place if place is None else place
            after = before.read(labels, facts, urgent)
            if after.is_broken and not before.is_broken and after.price is None:
                self.broken.append(after)
                after = after.read(labels, facts, urgent) if after.owner == RULE else after
            self.conjuncts[i] = after


def _quoted(formula: Formula, is_rule: bool) -> str:
    return f"the rule `{formula}`" if is_rule else f"`{formula}`"


def breach_in_words(place: LabelSet, facts: LabelSet, broken: str, pose_error: float) -> str:
    cause = f"being in `{describe(place)}`"
    if facts:
        cause += f" with {', '.join(sorted(facts))}"
    if pose_error:
        return f"with a pose_error of {pose_error:g} m, {cause} may break {broken}"
    return f"{cause} broke {broken}"
