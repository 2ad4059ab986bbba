"""Readers of world files and map_server maps."""
