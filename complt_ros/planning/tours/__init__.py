"""Orders many goals, as a guide for the search."""
