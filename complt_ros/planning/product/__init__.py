"""Turns an agenda into automata over the letters of one map, for the search."""
