# The objects around which one plan has regions.
# The labels that the formula has without negation, and with it.
string[] wanted
string[] avoided
SeenObject[] objects
geometry_msgs/Point robot
# Metres by which the regions of avoided objects grow.
float64 margin
# While the robot explores: where it goes, and a sighting at which it will look from there.
geometry_msgs/Point[<=1] viewpoint
geometry_msgs/Point[<=1] target
# The viewpoint shows `gain` square metres of new floor within `sight` metres.
float64 sight
float64 gain
