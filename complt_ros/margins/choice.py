"""Says which labels of one mission shrink and which grow. `shapes` draws the shapes."""

from dataclasses import dataclass

from complt_ros.logic.formula import Formula
from complt_ros.logic.labels import LabelSet, near_label, touching_label, union_label
from complt_ros.objects.model import ObjectMargins
from complt_ros.world.geometry import Point

_NONE: LabelSet = frozenset()


@dataclass(frozen=True)
class LabelMargins:
    """The default changes nothing.

    Each set in `shrunk` is one label, or several whose union shrinks as one and gets a label of
    its own. `narrowed` are the goals that shrink to their stop pose or to their wide part.
    """

    pose_error: float = 0.0
    shrunk: frozenset[LabelSet] = frozenset()
    grown: LabelSet = _NONE
    narrowed: LabelSet = _NONE
    objects: ObjectMargins | None = None
    """Only if the formula names an object. Unlike the other fields, it changes with each plan."""
    forbidden: frozenset[Formula] = frozenset()
    """Boolean formulas over places. Each gets a label for where the robot's body touches it."""
    start: Point | None = None
    """Only if the mission starts with the body that near to one of them."""

    @property
    def grown_names(self) -> dict[str, str]:
        """A label that both shrinks and grows needs a second name for its grown shape."""
        wanted = self.narrowed | (self.objects.wanted if self.objects else _NONE)
        both = self.grown & wanted.union(*(s for s in self.shrunk if len(s) == 1))
        return {label: near_label(label) for label in both}

    def exact_letter(self, labels: LabelSet) -> LabelSet:
        """A true label set, with the added labels that hold wherever it does."""
        near = (name for label, name in self.grown_names.items() if label in labels)
        unions = (union_label(union) for union in self.shrunk if union & labels)
        return labels.union(near, unions, map(touching_label, labels))


NO_MARGINS = LabelMargins()
