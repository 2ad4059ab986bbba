"""What moves the robot. Each driver is a `MotionBackend`."""
