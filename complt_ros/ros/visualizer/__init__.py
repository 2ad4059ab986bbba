"""The markers for RViz."""
