# From the planner to the monitor, for each letter of a mission whose id ends in "+facts".
string mission_id
# From 0.
uint32 sequence
# How many region transitions the mission has had. The last one gives the letter's labels.
uint32 transitions
# The signals and flags that are true, and the action that has just finished.
string[] facts
