# The parameters that a robot most often changes, at their defaults. docs/ros.md lists them all.
# `/**` reaches every node in every namespace: the planner, executor and guard share many of them.
/**:
  ros__parameters:
    # max_speed: 0.4
    # max_turn_rate: 1.5
    # max_acceleration: 0.8
    # clearance: 0.08
    # pose_source: auto
    # scan: auto  # ignored, if the robot has no laser
    # stamped: true
    # observation: auto
    # driver: builtin
    map_frame: map
