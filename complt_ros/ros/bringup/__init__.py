"""Starts the nodes and Gazebo."""
