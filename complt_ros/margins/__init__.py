"""Grows and shrinks a mission's labels, for the pose's error and for objects."""
