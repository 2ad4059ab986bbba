"""Finds out whether a change of signals could break a mission."""
