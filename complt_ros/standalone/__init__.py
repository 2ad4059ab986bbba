"""Missions with a simulated robot in one process, without ROS."""
