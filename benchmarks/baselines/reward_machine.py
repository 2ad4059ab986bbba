"""A formula as a reward machine, through Spot's deterministic Büchi automaton."""

from collections.abc import Iterable
from dataclasses import dataclass

import spot

from complt_ros.logic.labels import FREE_SPACE, LabelSet


@dataclass(frozen=True)
class Transition:
    """Entering an accepting state earns 1. The task has `ended` once stopping satisfies the
    formula, or nothing can. `condition` is the automaton's edge, in Spot's syntax."""

    target: int
    reward: float
    ended: bool
    condition: str


class RewardMachine:
    """`transitions[state][letter]`, for free space and the given letters. It reads every move."""

    def __init__(self, formula: str, letters: Iterable[LabelSet]) -> None:
        automaton = spot.translate(formula, "Buchi", "sbacc", "deterministic", "complete")
        if not automaton.is_deterministic():
            raise ValueError(f"`{formula}` has no deterministic automaton, so no reward machine")
        self.initial: int = automaton.get_init_state_number()
        self.states = range(automaton.num_states())
        self._accepting = [automaton.state_is_accepting(state) for state in self.states]
        valuations = {letter: _valuation(automaton, letter) for letter in (FREE_SPACE, *letters)}
        self._edges: list[dict[LabelSet, tuple[int, str]]] = [{} for _ in self.states]
        for edge in automaton.edges():
            condition = spot.bdd_format_formula(automaton.get_dict(), edge.cond)
            for letter, valuation in valuations.items():
                if edge.cond & valuation != spot.buddy.bddfalse:
                    self._edges[edge.src][letter] = edge.dst, condition
        self.transitions = [
            {letter: self._transition(letter, *edge) for letter, edge in edges.items()}
            for edges in self._edges
        ]

    def _transition(self, letter: LabelSet, target: int, condition: str) -> Transition:
        accepting = self._accepting[target]
        onward = self._edges[target]
        satisfied = accepting and onward[letter][0] == target
        trapped = not accepting and all(state == target for state, _ in onward.values())
        return Transition(target, float(accepting), satisfied or trapped, condition)


def _valuation(automaton, letter: LabelSet):
    valuation = spot.buddy.bddtrue
    for proposition in automaton.ap():
        literal = (
            spot.buddy.bdd_ithvar if proposition.ap_name() in letter else spot.buddy.bdd_nithvar
        )
        valuation &= literal(automaton.register_ap(proposition))
    return valuation
