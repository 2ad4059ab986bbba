"""Finds plans by searching the product of the transition system and the automata."""
