# The monitor's view of a mission. It is repeated ten times a second as a sign of life.
uint8 IDLE = 0       # no mission yet
uint8 RUNNING = 1
uint8 SATISFIED = 2  # stopping here satisfies the formula, or the laps are done
uint8 VIOLATED = 3   # nothing that follows can satisfy the formula
uint8 GAP = 4        # a region transition is missing, so the word is unknown

string mission_id
uint32 plan_number
uint8 verdict
# How many region transitions have been read, and the labels of the last.
uint32 transitions
string[] labels
# How many messages of the topic `letter` have been read.
uint32 letters
# The laps that satisfy the mission if they are repeated for ever.
uint32 laps_done
# The owners of the conjuncts that are violated, or else of those that stopping here leaves unmet.
uint32[] failing
