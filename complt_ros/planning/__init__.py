"""The search of the product of the transition system and the automata."""
