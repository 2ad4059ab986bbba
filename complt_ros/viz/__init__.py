"""Draws maps, missions and transition systems."""
