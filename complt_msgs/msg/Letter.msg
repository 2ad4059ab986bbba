# From the planner to the monitor: each letter of a mission, and each boundary of a lap.
uint8 NONE = 0   # a letter
uint8 START = 1  # no letter: a lap starts
uint8 END = 2    # no letter: a lap ends where it began, and the next one starts

string mission_id
# From 0.
uint32 sequence
# How many region transitions the mission has had. The last one gives the letter's labels.
uint32 transitions
# The signals and flags that are true, and the action that has just finished.
string[] facts
uint8 mark
