# TurtleBot 3 Burger or Waffle, with Nav2's localisation. Not yet tried on the robot itself.
# Give the world file `robot_radius: 0.12` for a Burger, or 0.22 for a Waffle.
/**:
  ros__parameters:
    max_speed: 0.2
    max_turn_rate: 1.5
    max_acceleration: 0.5
    pose_error: 0.15  # the largest error of the localisation, also in a rehearsal
    observation: map
    base_frame: base_link
    scan: required
    scan_timeout: 0.6  # the laser turns at 5 Hz
    stamped: true  # false on Humble
