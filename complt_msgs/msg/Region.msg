# A labelled polygon. Overlapping polygons add their labels together.
string[] labels
# With no polygon, the region is a small disc around `stop`.
geometry_msgs/Point[] polygon
# Where the robot parks when the region is a goal: empty, [x, y] or [x, y, yaw].
float64[<=3] stop
# Seconds that it waits there.
float64 dwell
