"""The mission loop, the monitor and replanning, without ROS."""
