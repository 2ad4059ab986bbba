# A node's sign of life, sent ten times a second.
# The mission that the node is working on, if any.
string mission_id
# Why the node cannot work now, as a code of ExecuteLtl; 0 if it can.
uint16 error_code
string error_msg
# From the planner: the user has paused the mission.
bool paused
# From the planner: a site's action or service is under way, and may move the base.
bool yields_base
# From the planner: the full name of the ROS action that is under way, and its goal's id. The base
# must stand if `yields_base` is false, because the goal is being cancelled.
string action
uint8[16] action_goal
# From the detector: its frames have depth.
bool has_depth
# From the executor: its policies can be pinned.
bool can_pin
