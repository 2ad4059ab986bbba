"""Follows a plan: tracks the regions entered, and moves the robot through a back end."""
