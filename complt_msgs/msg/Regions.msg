# The labels of a map, in the map's frame.
std_msgs/Header header
Region[] regions
# Label sets that formulas may name although no region has them.
LabelSet[] declared
# Metres.
float64 robot_radius 0.2
# The side of a planning cell in metres; 0 takes the default.
float64 cell_size
# Leave it as it is. The `world` node sets it, so that the nodes can tell its regions from yours.
uint32 file_checksum
