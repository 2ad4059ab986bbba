"""One file for each executable. Each only connects topics, actions and timers."""
