"""The formulas of the manual's recipes. A sentence is made from them, and read back as them."""

from collections.abc import Sequence

from complt_ros.logic.formula import Formula, joined


def op(name: str, *operands: Formula) -> Formula:
    return Formula(name, operands)


def negated(formula: Formula) -> Formula:
    return formula.operands[0] if formula.op == "!" else op("!", formula)


def conjuncts_of(formula: Formula) -> list[Formula]:
    """As they are written, without the rewriting of `split_conjuncts`."""
    if formula.op != "&":
        return [formula]
    return [part for operand in formula.operands for part in conjuncts_of(operand)]


def all_of(*parts: Formula) -> Formula:
    return joined("&", list(dict.fromkeys(c for part in parts for c in conjuncts_of(part))))


def whenever(event: Formula, reaction: Formula) -> Formula:
    return op("G", op("->", event, reaction))


def keep_out(signal: Formula, place: Formula) -> Formula:
    """Do not enter while the signal holds, and leave if caught inside."""
    outside = negated(place)
    calm = negated(signal)
    return all_of(
        whenever(op("&", signal, outside), op("W", outside, calm)),
        whenever(op("&", signal, place), op("F", op("|", outside, calm))),
    )


def go_and_stay(signal: Formula, place: Formula) -> Formula:
    stay = whenever(op("&", signal, place), op("W", place, negated(signal)))
    return all_of(whenever(signal, op("F", place)), stay)


def never_return(place: Formula) -> Formula:
    return whenever(place, op("W", place, op("G", negated(place))))


def one_way(aisle: Formula, entry: Formula) -> Formula:
    elsewhere = negated(op("|", aisle, entry))
    return all_of(
        whenever(elsewhere, op("W", negated(aisle), entry)),
        whenever(aisle, op("W", aisle, elsewhere)),
    )


def patrol_in_order(places: Sequence[Formula]) -> Formula:
    """It begins with the first place, unless the robot starts in another of them."""
    later = joined("|", places[1:])
    parts = [op("G", op("F", places[0])), op("|", later, op("U", negated(later), places[0]))]
    for place, following in zip(places, [*places[1:], places[0]], strict=True):
        others = [other for other in places if other not in (place, following)]
        onward = op("U", negated(joined("|", others)), following) if others else op("F", following)
        parts.append(whenever(place, onward))
    return all_of(*parts)
