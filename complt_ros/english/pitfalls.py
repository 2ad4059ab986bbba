"""Finds the parts of a formula that probably do not say what was meant."""

from collections.abc import Iterator

from complt_ros.english.recipes import conjuncts_of, op
from complt_ros.errors import InputError
from complt_ros.logic.conjuncts import goals
from complt_ros.logic.formula import Formula
from complt_ros.logic.labels import FREE_SPACE, LabelSet
from complt_ros.logic.progression import holds

_TEMPORAL = ("X", "F", "G", "U", "W", "R", "M")


def pitfalls(formula: Formula, facts: LabelSet, standby: bool = False) -> list[str]:
    found = [text for part in conjuncts_of(formula) for text in _of_conjunct(part)]
    if not found and not standby and goals(formula) and _needs_no_move(formula):
        advice = "use standby" if formula.labels & facts else "add the visit that sets it off"
        found.append(f"standing still satisfies it, so the mission may end at once: {advice}")
    return found


def _of_conjunct(part: Formula) -> Iterator[str]:
    if part.labels and not _has(part, *_TEMPORAL):
        is_limit = _needs_no_move(part)
        meant = (
            f"`{op('G', part)}` holds all the way" if is_limit else f"`{op('F', part)}` is a goal"
        )
        yield f"`{part}` restricts only the start; {meant}"
    elif part.op == "->" and _needs_no_move(part):
        first, second = part.operands
        trigger = first.operands[0] if first.op in ("F", "G") else first
        meant = f"`{op('G', op('->', trigger, second))}` responds each time"
        if first.op == "F":
            meant = f"`{op('F', op('&', trigger, second))}` does one after the other"
        yield f"`{part}` needs no move, because it holds if `{first}` does not; {meant}"
    elif part.op == "G" and part.operands[0].op == "F":
        inner = part.operands[0].operands[0]
        if inner.op == "&" and any(visit.op == "F" for visit in conjuncts_of(inner)):
            yield f"`{part}` fixes no order; in English, say 'patrol ... in that order'"


def _has(formula: Formula, *ops: str) -> bool:
    return formula.op in ops or any(_has(operand, *ops) for operand in formula.operands)


def _needs_no_move(formula: Formula) -> bool:
    try:
        return all(holds(part, FREE_SPACE) for part in conjuncts_of(formula))
    except InputError:  # It is too large to tell.
        return False
