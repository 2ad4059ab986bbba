# What the monitor needs to judge a mission. Each replan sends it again, under the same id.
std_msgs/Header header
string id
# 1 for the first plan.
uint32 plan_number
Plan plan
# One for each conjunct of the jobs and the rules. They stay the same for the whole mission.
Requirement[] requirements
# Laps asked for; 0 runs until cancelled.
uint32 laps
