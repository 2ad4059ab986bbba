# A camera's frame with its place, for `complt train --drive`. The depth may be empty.
sensor_msgs/Image image
sensor_msgs/Image depth
sensor_msgs/CameraInfo info
geometry_msgs/Pose robot
# The camera's x, y, z, roll, pitch and yaw, on the robot or else in the map.
float64[6] mount
bool on_robot
