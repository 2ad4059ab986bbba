"""Plans with signals, actions, preferences and several jobs. docs/planning.md has the method."""
