"""Path following, velocity limits and the collision monitor."""
