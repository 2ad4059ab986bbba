# How the planner has changed the shapes of the labels for one mission.
string mission_id
# Metres by which the shapes shrink or grow.
float64 pose_error
# Each is one label, or several whose union shrinks as one.
LabelSet[] shrunk
string[] grown
# Goals that count only where their stop pose is, or where they are wide enough to drive in.
string[] narrowed
