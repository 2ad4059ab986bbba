"""Re-exports the floor markers at the released import path, which users' policies use."""

from complt_ros.world.tiles.floor_markers import BOXMAN, FLOOR, WALL, marker_for, render_marker

__all__ = ["BOXMAN", "FLOOR", "WALL", "marker_for", "render_marker"]
