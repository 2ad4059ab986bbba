# If the signal takes this value while the robot is in the place, no plan keeps the conjunct.
string signal
bool value
string[] place
string conjunct
# If not 0, the risk is a change while the robot is this near to the place's border.
float64 braking_m
