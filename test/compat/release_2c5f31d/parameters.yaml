/**:
  ros__parameters:
    pins: true
    crossing_cost: 100
    pruning: mv
    time_limit: 20.0
    observation: map
    shield: true
    control_rate: 25.0
    max_speed: 0.7
    max_turn_rate: 3
    max_acceleration: 1.5
    max_turn_acceleration: 7.0
    reaction_time: 0.15
    clearance: 0.1
    border_margin: 0.04
    stamped: true
    stale_after: 0.5
    scan_timeout: 0.7
    abort_after: 6.0
    progress_timeout: 12.0
    obstacle_patience: 2.0
    map_frame: map
    base_frame: base_link
    pose_source: odom
    pose_smoothing: 0.3
    scan: ignored
    scan_frame: laser
    scan_pose: [0.1, 0.0, 0.0]
    camera_mount: robot
    camera_pose: [0.1, 0.0, 0.9, 0.0, 0.9, 0.0]
    compressed: false
    wall_height: 2.0
    publish_map: true
    pose_noise: 0.005
    latency: 0.02
    dropped_frames: 0.1
    seed: 3
