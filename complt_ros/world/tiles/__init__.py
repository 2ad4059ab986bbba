"""The marker tiles on the floor, and their pictures."""
