# All that the detector node knows. The stamp is that of the newest frame that it has read.
std_msgs/Header header
SeenObject[] objects
# The decimetres from which each cell was looked at in this mission, or 127 if it was not.
nav_msgs/OccupancyGrid coverage
# The x and y of each point that depth shows and the map lacks.
float64[] obstacles
# The robot's pose in that frame, and the direction of the camera on the robot.
geometry_msgs/Pose view
float64 camera_yaw
