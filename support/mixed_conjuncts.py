"""The meaning of one conjunct on a word of places and facts. Spot reads its text."""

import re
from collections.abc import Sequence
from functools import cache, cached_property
from itertools import groupby, pairwise
from typing import NamedTuple

import networkx as nx
import spot

from support.ltl import holds
from support.mixed_scenarios import ACTIONS, FLAGS, SIGNALS, Letter

FACTS = SIGNALS | FLAGS | ACTIONS
_ACTION_AT_EACH_VISIT = re.compile(rf"G\((\w+) -> (F\(\1 & (?:{'|'.join(sorted(ACTIONS))})\))\)")
_OPERATORS = {
    **{"tt": "true", "ff": "false", "Not": "!", "And": "&", "Or": "|"},
    **{"Implies": "->", "Equiv": "<->", "Xor": "xor"},
}


class Node(NamedTuple):
    """A formula as `holds` reads it."""

    op: str
    operands: tuple["Node", ...] = ()
    name: str = ""


def _tree(formula: spot.formula) -> Node:
    if formula.kindstr() == "ap":
        return Node("label", name=formula.ap_name())
    return Node(_OPERATORS.get(formula.kindstr(), formula.kindstr()), tuple(map(_tree, formula)))


class Conjunct:
    """`X` counts regions. Only the first letter of a visit asks for an action at that place."""

    def __init__(self, text: str) -> None:
        self.text = text
        if match := _ACTION_AT_EACH_VISIT.fullmatch(text):
            place, response = match.groups()
            text = f"({place} -> {response}) & G(!{place} -> (!{place} W ({place} & {response})))"
        self._formula = spot.formula(text)
        self.names = frozenset(name.ap_name() for name in spot.atomic_prop_collect(self._formula))
        self.counts_regions = not self._formula.is_syntactic_stutter_invariant()
        self._successors: dict[tuple[int, Letter], frozenset[int]] = {}
        self._resting: dict[Letter, frozenset[int]] = {}

    def holds(self, prefix: Sequence[Letter], lap: Sequence[Letter] = ()) -> bool:
        """By LTL's definitions, with no automaton. With no lap, the last letter repeats."""
        if self.counts_regions and lap:
            places = [letter - FACTS for letter in (prefix[-1], *lap)]
            cycle = [new for old, new in pairwise(places) if new != old]
        else:
            cycle = self._letters(lap)
        return holds(_tree(self._formula), self._letters(prefix), cycle)

    def states_after(self, word: Sequence[Letter]) -> frozenset[int]:
        """The states of its Büchi automaton. There are none if the word has broken it."""
        states = frozenset([self._automaton.get_init_state_number()])
        for letter in self._letters(word):
            states = frozenset().union(*(self.successors(state, letter) for state in states))
        return states

    def successors(self, state: int, letter: Letter) -> frozenset[int]:
        if (key := (state, letter & self.names)) not in self._successors:
            valuation = spot.buddy.bddtrue
            for name in self.names:
                literal = spot.buddy.bdd_ithvar if name in letter else spot.buddy.bdd_nithvar
                valuation &= literal(self._automaton.register_ap(name))
            edges = self._automaton.out(state)
            self._successors[key] = frozenset(
                edge.dst for edge in edges if edge.cond & valuation != spot.buddy.bddfalse
            )
        return self._successors[key]

    def rests(self, state: int, letter: Letter) -> bool:
        """Whether the automaton accepts, from this state, the letter for ever."""
        if (letter := letter & self.names) not in self._resting:
            states = range(self._automaton.num_states())
            graph = nx.DiGraph([(a, b) for a in states for b in self.successors(a, letter)])
            looping = [
                a
                for a in self.accepting & set(graph)
                if any(nx.has_path(graph, b, a) for b in graph[a])
            ]
            self._resting[letter] = frozenset(looping).union(
                *(nx.ancestors(graph, a) for a in looping)
            )
        return state in self._resting[letter]

    @cached_property
    def accepting(self) -> frozenset[int]:
        states = range(self._automaton.num_states())
        return frozenset(filter(self._automaton.state_is_accepting, states))

    @cached_property
    def _automaton(self) -> spot.twa_graph:
        return spot.translate(self._formula, "Buchi", "sbacc", "small")

    def _letters(self, word: Sequence[Letter]) -> list[Letter]:
        if self.counts_regions:
            return [place for place, _ in groupby(letter - FACTS for letter in word)]
        return [letter for letter, _ in groupby(letter & self.names for letter in word)]


conjunct = cache(Conjunct)
