"""Each `x_to_ros` has its `x_from_ros`."""
