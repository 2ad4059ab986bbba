# TurtleBot 4, with Nav2's localisation. Not yet tried on the robot itself.
# Give the world file `robot_radius: 0.18`.
/**:
  ros__parameters:
    max_speed: 0.3
    max_turn_rate: 1.5
    max_acceleration: 0.6
    pose_error: 0.15  # the largest error of the localisation, also in a rehearsal
    observation: map
    base_frame: base_link
    scan: required
    stamped: true  # false on Humble
