# A mask of Nav2's speed filter. A cell's limit is base + multiplier * its value.
nav_msgs/OccupancyGrid mask
float64 base
float64 multiplier
# The limit is a percentage of the top speed. Otherwise it is in m/s.
bool percent
