"""The search of the product of the automata and the transition system."""
