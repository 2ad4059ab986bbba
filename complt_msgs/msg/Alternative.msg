Automaton[] automata
