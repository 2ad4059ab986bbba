"""Numbers the letters that the conjuncts read on one map."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from complt_ros.logic.labels import FREE_SPACE, LabelSet
from complt_ros.planning.product.conjunct import Conjunct
from complt_ros.planning.product.tasks import Task
from complt_ros.world.geometry import Ints

_FEW_TASK_LETTERS = 64


@dataclass(frozen=True)
class TaskRules:
    """The tasks that a plan may use. `conditions` say where and when the actions may start.

    An action that has failed is `banned` wherever the labels among `names` are the same.
    """

    tasks: Sequence[Task] = ()
    conditions: Sequence[Conjunct] = ()
    banned: frozenset[tuple[str, LabelSet]] = frozenset()
    names: LabelSet = FREE_SPACE

    def allows(self, task: Task, place: LabelSet) -> bool:
        """Whether the task can ever run in the place."""
        letter = task.letter_in(place)
        is_possible = all(c.may_read(letter & c.automaton.labels) for c in self.conditions)
        return is_possible and (task.marker, place & self.names) not in self.banned

    @property
    def changing(self) -> list[Conjunct]:
        """The conditions that depend on what the plan has done. The alphabet has the others."""
        return [c for c in self.conditions if len(c.automaton.states) > 1]


class Alphabet:
    """The first `places` letters are those of regions. Letter 0 has no labels. Each later letter
    is a task in one of these places.

    A place leaves out the labels that no conjunct uses, unless they help to tell the label sets
    `whole` from all others. `start` is the region in which the robot is.
    """

    def __init__(
        self,
        label_sets: Sequence[LabelSet],
        conjuncts: Sequence[Conjunct],
        rules: TaskRules = TaskRules(),
        start: int = 0,
        whole: Sequence[LabelSet] = (),
    ) -> None:
        readers = [conjunct.automaton.labels for conjunct in (*conjuncts, *rules.conditions)]
        shared = FREE_SPACE.union(*whole)
        similar = (labels for labels in label_sets if labels & shared)
        named = FREE_SPACE.union(*similar, *readers, *(place for _, place in rules.banned))
        numbers = {FREE_SPACE: 0}
        self.of_region = [numbers.setdefault(labels & named, len(numbers)) for labels in label_sets]
        self.letters = list(numbers)
        self.places = len(numbers)
        self.place_of = list(range(self.places))
        self.task_of: dict[int, Task] = {}
        self.tasks_in: list[list[int]] = [[] for _ in numbers]
        """For each place, the letters of its tasks."""
        for task in rules.tasks:
            for place in self._places_for(task, readers, len(rules.tasks), start):
                if rules.allows(task, self.letters[place]):
                    self._add(task, place)

    def _places_for(
        self, task: Task, readers: Sequence[LabelSet], tasks: int, start: int
    ) -> list[int]:
        """In a large mission: the start, free space, and the places that go with the task."""
        places = range(self.places)
        if self.places * tasks <= _FEW_TASK_LETTERS:
            return list(places)
        named = FREE_SPACE.union(*(labels for labels in readers if task.marker in labels))
        always = (0, self.of_region[start])
        return [place for place in places if place in always or self.letters[place] & named]

    def _add(self, task: Task, place: int) -> None:
        letter = len(self.letters)
        self.letters.append(task.letter_in(self.letters[place]))
        self.place_of.append(place)
        self.task_of[letter] = task
        self.tasks_in[place].append(letter)

    @cached_property
    def markers(self) -> LabelSet:
        return frozenset(task.marker for task in self.task_of.values())

    @cached_property
    def with_label(self) -> defaultdict[str, frozenset[int]]:
        """For each label or marker, the letters that have it."""
        found: defaultdict[str, set[int]] = defaultdict(set)
        for number, letter in enumerate(self.letters):
            for label in letter:
                found[label].add(number)
        return defaultdict(frozenset, {label: frozenset(own) for label, own in found.items()})

    def of(self, regions: Ints) -> Ints:
        """The regions' letters. Region -1 has the letter -1."""
        return np.array([*self.of_region, -1])[regions]

    def places_of(self, letters: frozenset[int]) -> frozenset[int]:
        return frozenset(self.place_of[letter] for letter in letters)

    def tasks_at(self, regions: Ints) -> tuple[Ints, Ints]:
        """For each task in each of these regions: the index into `regions`, and the letter."""
        own = np.arange(self.places, len(self.letters))
        index, task = np.nonzero(self.of(regions)[:, None] == np.array(self.place_of)[own])
        return index, own[task]
