# The names that a mission may use, for a client that reads English.
# The label sets of the regions, and one for each kind of object.
LabelSet[] places
# Signals and flags.
string[] facts
string[] actions
