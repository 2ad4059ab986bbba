uint32 id
string formula
# "running", "interrupted" or "queued".
string state
# Whether the robot is paused.
bool paused
bool standby
int32 priority
uint32 laps_done
# Empty until the job has started.
Conjunct[] conjuncts
