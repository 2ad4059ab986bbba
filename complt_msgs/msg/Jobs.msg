# All that the planner works on. It is published on each change, and once a second.
# In the order in which they get the robot.
Job[] jobs
# The robot does not move, and starts no job, until `resume`.
bool paused
Conjunct[] rules
# The signals and flags that are true, those that are false, and the signals without a value.
string[] on
string[] off
string[] unknown
# Why the robot is standing still; empty while it drives, and if there is no job.
string waiting_for
# The action that is under way, and what a person must answer with `confirm`, if anything.
string action
string question
# The risks of the newest plan, in words.
string[] risks
# The last rule that was broken, and faults of the journal.
string[] warnings
