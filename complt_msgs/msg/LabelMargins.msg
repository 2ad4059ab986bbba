# How the planner has changed the shapes of the labels for one plan.
# Metres by which the shapes shrink or grow.
float64 pose_error
# Each is one label, or several whose union shrinks as one.
LabelSet[] shrunk
string[] grown
# Goals that count only where their stop pose is, or where they are wide enough to drive in.
string[] narrowed
# Only if the formula names an object.
ObjectMargins[<=1] objects
# What the body must stay out of: Boolean formulas over places, each as JSON.
string[] forbidden
# Only if the mission starts with the body too near to one of them.
geometry_msgs/Point[<=1] start
