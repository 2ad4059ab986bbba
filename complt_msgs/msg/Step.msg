# A drive, an action or a wait. A drive runs one composed policy until the robot has entered the
# last stage. For an action or a wait, `policy` holds the labels of its place.
string[] policy
# The first stage is where the step begins.
Stage[] stages
# The labels of each stage after the first.
LabelSet[] word
# The goal is narrowed to the last stage, and regions outside the stages are kept out of.
bool pinned
# The step ends in a goal of the formula, whose stop pose and dwell time apply.
bool errand
float64 length_m
float64 estimated_s
geometry_msgs/Point[] path
# The name of an action.
string action
# What a wait is for, such as "!cleaning", and the name of that signal.
string wait_for
string signal
