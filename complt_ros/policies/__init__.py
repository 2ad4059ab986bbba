"""Task primitives, their Boolean composition, and their networks and weights."""
