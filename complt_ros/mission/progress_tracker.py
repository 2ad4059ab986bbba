"""Reads each letter into the conjuncts of the rules and of all jobs that have started."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import replace

from complt_ros.logic.conjuncts import split_conjuncts
from complt_ros.logic.formula import Formula
from complt_ros.logic.labels import FREE_SPACE, LabelSet, describe
from complt_ros.planning.agenda import RULE, Progress
from complt_ros.world.site import Site


class ProgressTracker:
    """`facts` are the signals and flags that are true, as far as they have been read."""

    def __init__(self, conjuncts: Iterable[Progress] = (), facts: LabelSet = FREE_SPACE) -> None:
        self.conjuncts, self.facts, self.site = list(conjuncts), facts, Site()
        self.broken: list[Progress] = []
        """Those that a letter has broken. The caller takes them from here."""
        self.laps = 0

    def set_site(self, site: Site) -> None:
        """A rule that stays keeps its progress."""
        known = {conjunct.formula: conjunct for conjunct in self.of(RULE)}
        parts = dict.fromkeys(part for rule in site.rules for part in split_conjuncts(rule))
        self.remove(RULE)
        self.conjuncts += [known.get(part) or Progress(part, RULE) for part in parts]
        self.site, self.facts = site, self.facts & (site.signal_names | site.flags)

    def of(self, owner: int) -> list[Progress]:
        return [conjunct for conjunct in self.conjuncts if conjunct.owner == owner]

    def add(self, owner: int, formula: Formula, price: float | None = None) -> None:
        parts = split_conjuncts(formula) if price is None else [formula]
        self.conjuncts += [Progress(part, owner, price) for part in parts]

    def remove(self, owner: int) -> None:
        self.conjuncts = [conjunct for conjunct in self.conjuncts if conjunct.owner != owner]

    def activate(self, owners: Collection[int]) -> None:
        """The conjuncts of all other jobs become passive."""
        self.conjuncts = [
            replace(c, passive=c.owner not in (RULE, *owners)) for c in self.conjuncts
        ]

    def why_broken(self, broken: Progress) -> str:
        facts = ", ".join(sorted(broken.formula.labels & self.facts))
        cause = f"being in `{describe(broken.place)}`" + f" with {facts}" * bool(facts)
        return f"{cause} broke {'the rule ' * (broken.owner == RULE)}`{broken.formula}`"

    def count_leg(self) -> None:
        """For a leg in which a signal has changed."""
        self.conjuncts = [
            replace(c, passed=c.passed + 1) if c.owes and not c.passive else c
            for c in self.conjuncts
        ]

    def enter(self, place: LabelSet, reads: Callable[[Progress], bool]) -> None:
        self._read(place, self.facts, reads)

    def change(self, facts: LabelSet, action: str = "") -> None:
        """The letter of an action is followed by one without it."""
        done, changed, self.facts = frozenset([action]) - {""}, facts ^ self.facts, facts
        self._read(None, facts | done, lambda c: c.reads(changed | done))
        if action:
            self._read(None, facts, lambda c: c.reads(done))

    def _read(
        self, place: LabelSet | None, facts: LabelSet, reads: Callable[[Progress], bool]
    ) -> None:
        met, urgent = [], self.site.urgent
        for i, before in enumerate(self.conjuncts):
            if not reads(before):
                continue
            labels = before.place if place is None else place
            after = replace(before, due=True).read(labels, facts, urgent)
            met += [i] * (not after.due)
            is_request = place is None and facts == self.facts and not before.owes
            after = replace(after, due=after.due and (before.due or is_request))
            if after.is_broken and not before.is_broken and after.price is None:
                self.broken.append(after)
                after = after.read(labels, facts, urgent) if after.owner == RULE else after
            self.conjuncts[i] = after
        self._count_lap(met)

    def _count_lap(self, met: list[int]) -> None:
        """The first conjunct that is met, and will be due again, is the anchor of the laps."""
        conjuncts = self.conjuncts
        active = [i for i, c in enumerate(conjuncts) if c.price is None and not c.passive]
        anchors = [i for i in active if conjuncts[i].anchor]
        if anchors and any(conjuncts[i].due for i in active if i not in anchors):
            conjuncts[anchors[0]] = replace(conjuncts[anchors[0]], due=True)
            return
        recurring = [i for i in met if i in active and conjuncts[i].recurs(self.facts)]
        is_lap = not any(conjuncts[i].due for i in active)
        if is_lap or (recurring and not anchors):
            self.laps += is_lap and bool(anchors or any(conjuncts[i].owes for i in active))
            anchor = [*(i for i in anchors if i in recurring), *recurring][:1]
            for i, c in enumerate(conjuncts):
                if (c.anchor, c.due) != (i in anchor, c.owes or i in anchor):
                    conjuncts[i] = replace(c, anchor=i in anchor, due=c.owes or i in anchor)
