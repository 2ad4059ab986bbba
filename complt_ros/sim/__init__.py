"""Simulation: the grid world, a wheeled robot, a camera, and export to Gazebo."""
