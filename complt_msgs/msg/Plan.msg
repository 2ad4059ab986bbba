# The formula as it was understood, fully bracketed.
string formula
# The prefix runs once; the cycle, if there is one, once for each lap.
Step[] prefix
Step[] cycle
# The length and the waypoints of the prefix and one lap.
float64 length_m
geometry_msgs/Point[] path
bool proven_shortest
string message
float64 planning_ms
# Seconds for the prefix and one lap, without the waits for signals.
float64 estimated_s
Risk[] risks
# The risk check was too large to finish.
bool risks_unknown
