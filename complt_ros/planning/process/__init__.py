"""Runs the planner in a process that can be killed."""
