"""The guard and its watchdog."""
