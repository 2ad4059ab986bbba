# The convex footprint of an object that the camera has seen, in the map's frame.
string label
geometry_msgs/Point[] footprint
# Several views agree on it. A confirmed object also has an entry that covers all its sightings.
bool confirmed
# The time of the first sighting, if the place had been seen to be empty before; otherwise -inf.
float64 since
