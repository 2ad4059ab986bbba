"""Finds the faults of a world, and says what cuts a place off."""
