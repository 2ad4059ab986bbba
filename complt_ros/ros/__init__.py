"""The ROS side of the nodes: message conversions, inputs, action servers and the client."""
