"""Says any formula in English. Where the grammar has a form for it, that form is used."""

from collections.abc import Iterator, Sequence

from complt_ros.english import recipes
from complt_ros.english.recipes import conjuncts_of, negated
from complt_ros.english.vocabulary import Vocabulary
from complt_ros.logic.formula import Formula

_GENERAL = {
    "true": "anything is so",
    "false": "the impossible is so",
    "!": "it is not so that {}",
    "X": "in the next region, {}",
    "F": "at some time, {}",
    "G": "at all times, {}",
    "->": "if {}, then {}",
    "<->": "{} if and only if {}",
    "xor": "either {} or {}, but not both",
    "U": "{} until {}, which must happen",
    "W": "{} until {}, or for ever",
    "R": "{1} up to and including a time when {0}, or for ever",
    "M": "{1} up to and including a time when {0}, which must happen",
}


class _NoFormError(Exception):
    """The grammar has no form for this formula."""


def in_english(formula: Formula, vocabulary: Vocabulary) -> str:
    speaker = _Speaker(vocabulary)
    left = conjuncts_of(formula)
    sentences = []
    while left:
        try:
            sentence, said = next(r for r in speaker.recipes(left) if set(r[1]) <= set(left))
        except (StopIteration, _NoFormError):
            sentence = speaker.sentence(left[0])
            said = left[:1]
        sentences.append(f"{sentence[0].upper()}{sentence[1:]}.")
        left = [part for part in left if part not in said]
    return " ".join(sentences)


def _listed(parts: Sequence[str], word: str) -> str:
    return f" {word} ".join([", ".join(parts[:-1]), parts[-1]] if len(parts) > 1 else parts)


class _Speaker:
    def __init__(self, vocabulary: Vocabulary) -> None:
        self._vocabulary = vocabulary

    def recipes(self, parts: Sequence[Formula]) -> Iterator[tuple[str, list[Formula]]]:
        """Sentences that may say the first part and others, each with the conjuncts it says."""
        match parts[0], [*parts[1:2], None][0]:
            case Formula("G", (Formula("F", (first,)),)), Formula("|", (later, Formula("U"))):
                places = [first, *(later.operands if later.op == "|" else [later])]
                text = f"patrol {_listed(list(map(self._place, places)), 'and')} in that order"
                yield text, conjuncts_of(recipes.patrol_in_order(places))
            case Formula("G", (Formula("F"),)), _ if self._is_place(
                parts[0].operands[0].operands[0]
            ):
                goals = [p for p in parts if p.op == "G" and p.operands[0].op == "F"]
                goals = [p for p in goals if self._is_place(p.operands[0].operands[0])]
                names = [self._place(p.operands[0].operands[0]) for p in goals]
                yield f"patrol {_listed(names, 'and')}", goals
            case Formula("G", (Formula("->", (Formula("&", (s, _)), Formula("W", (out, _)))),)), _:
                text = f"while {self._condition(s)}, keep out of {self._place(negated(out))}"
                yield text, conjuncts_of(recipes.keep_out(s, negated(out)))
            case Formula("G", (Formula("->", (s, Formula("F", (place,)))),)), _:
                text = f"while {self._condition(s)}, stay at {self._place(place)}"
                yield text, conjuncts_of(recipes.go_and_stay(s, place))
            case Formula("G", (Formula("->", (Formula("!"), Formula("W", (out, entry)))),)), _:
                text = f"use {self._place(negated(out))} one way, from {self._place(entry)}"
                yield text, conjuncts_of(recipes.one_way(negated(out), entry))

    def sentence(self, formula: Formula) -> str:
        try:
            return self._form(formula)
        except _NoFormError:
            when = "" if formula.op in ("F", "G") else ", at the start,"
            return f"make sure that{when} {self._general(formula)}"

    def _form(self, formula: Formula) -> str:
        match formula:
            case Formula("G", (Formula("->", (place, _)),)) if formula == recipes.never_return(
                place
            ):
                return f"never return to {self._place(place)} after leaving it"
            case Formula("G", (Formula("->", (condition, Formula("!", (places,)))),)):
                return f"never be in {self._places(places)} while {self._condition(condition)}"
            case Formula("G", (Formula("->", (event, reaction)),)):
                return f"whenever {self._event(event)}, {self._reaction(reaction)}"
            case Formula("G", (Formula("F", (goal,)),)):
                if goal.op == "|":
                    return f"patrol {self._places(goal)}"
                where, action = self._split(conjuncts_of(goal), "A")
                return f"keep doing {action} at {where}" if where else f"keep doing {action}"
        return self._reaction(formula)

    def _reaction(self, formula: Formula) -> str:
        match formula:
            case Formula("G", (Formula("!", (places,)),)):
                return f"never enter {self._places(places)}"
            case Formula("G", (places,)):
                return f"stay in {self._places(places)}"
            case Formula("U", (Formula("!", (places,)), event)):
                return f"keep out of {self._places(places)} until {self._event(event)}"
            case Formula("U", (places, event)):
                return f"stay in {self._places(places)} until {self._event(event)}"
        return self._steps(conjuncts_of(formula))

    def _steps(self, visits: Sequence[Formula]) -> str:
        """Visits that all have the same visits after them."""
        if any(visit.op != "F" for visit in visits):
            raise _NoFormError
        parts = [conjuncts_of(visit.operands[0]) for visit in visits]
        now = [[part for part in own if part.op != "F"] for own in parts]
        later = {tuple(part for part in own if part.op == "F") for own in parts}
        if len(later) > 1 or not all(now):
            raise _NoFormError
        if len(now) > 1:
            text = "visit " + _listed([self._place(recipes.all_of(*own)) for own in now], "and")
        else:
            text = self._step(now[0])
        return f"{text}, then {self._steps(rest)}" if (rest := later.pop()) else text

    def _step(self, parts: Sequence[Formula]) -> str:
        kinds = {self._vocabulary.kinds.get(name) for part in parts for name in part.labels}
        match parts:
            case [Formula("G", (places,))]:
                return f"end in {self._places(places)}"
        if kinds == {"P"}:
            return f"go to {self._places(recipes.all_of(*parts))}"
        place, rest = self._split(parts, "A" if "A" in kinds else "F")
        if "A" in kinds:
            return f"do {rest} at {place}" if place else f"do {rest}"
        return f"wait in {place} until {rest}" if place else f"wait until {rest}"

    def _split(self, parts: Sequence[Formula], kind: str) -> tuple[str, str]:
        """A place, which may be left out, and an action or a condition."""
        labels = [part for part in parts if self._is_place(part)]
        rest = recipes.all_of(*(part for part in parts if part not in labels))
        place = self._place(recipes.all_of(*labels)) if labels else ""
        return place, self._name(rest, "A") if kind == "A" else self._condition(rest)

    def _name(self, formula: Formula, kind: str) -> str:
        if self._vocabulary.kinds.get(formula.name) != kind:
            raise _NoFormError
        return self._vocabulary.spelt(formula.name)

    def _is_place(self, formula: Formula) -> bool:
        is_plain = all(part.op == "label" for part in conjuncts_of(formula))
        return is_plain and any(formula.labels <= held for held in self._vocabulary.label_sets)

    def _place(self, formula: Formula) -> str:
        if not self._is_place(formula):
            raise _NoFormError
        return " ".join(self._name(part, "P") for part in conjuncts_of(formula))

    def _places(self, formula: Formula) -> str:
        return _listed(
            [*map(self._place, formula.operands if formula.op == "|" else [formula])], "or"
        )

    def _condition(self, formula: Formula) -> str:
        parts = formula.operands if formula.op in ("&", "|") else [formula]
        states = (
            f"{self._name(negated(p), 'F')} is off"
            if p.op == "!"
            else f"{self._name(p, 'F')} is on"
            for p in parts
        )
        return (" and " if formula.op == "&" else " or ").join(states)

    def _event(self, formula: Formula) -> str:
        is_fact = formula.labels <= self._vocabulary.facts
        return self._condition(formula) if is_fact else f"you reach {self._places(formula)}"

    def _general(self, formula: Formula) -> str:
        is_negated = formula.op == "!" and formula.operands[0].op == "label"
        if name := (formula.operands[0] if is_negated else formula).name:
            forms = {
                "P": ("the robot is in {}", "the robot is not in {}"),
                "F": ("{} is on", "{} is off"),
                "A": ("{} has just been done", "{} has not just been done"),
            }
            form = forms[self._vocabulary.kinds.get(name, "P")][is_negated]
            return form.format(self._vocabulary.spelt(name))
        parts = [
            f"({self._general(o)})" if _needs_brackets(o, formula) else self._general(o)
            for o in formula.operands
        ]
        if formula.op in ("&", "|"):
            return (" and " if formula.op == "&" else " or ").join(parts)
        return _GENERAL[formula.op].format(*parts)


def _needs_brackets(operand: Formula, formula: Formula) -> bool:
    is_literal = not operand.operands or (operand.op == "!" and not operand.operands[0].operands)
    return not is_literal and (len(formula.operands) > 1 or len(operand.operands) > 1)
