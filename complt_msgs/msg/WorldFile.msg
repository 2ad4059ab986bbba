# All of a world file but its map, in one message, so that no node uses a part of it alone.
Regions regions
# For each region: its speed limit in m/s, which may be infinite, and whether it is neutral.
float64[] speeds
bool[] neutral
# Label sets that are not listed have their default marker.
MarkerStyle[] markers
nav_msgs/OccupancyGrid[] keepouts
SpeedMask[] speed_masks
# For each kind of object: its label, its `near` in metres, and whether it is a marker.
string[] object_labels
float64[] object_near
bool[] object_markers
# The signals, actions and rules, as JSON.
string site
# Of the file, quoted as in a URL. Each world has a journal of its own.
string path
