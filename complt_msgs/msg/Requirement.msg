# One conjunct. It holds if all automata of one alternative accept.
# The id of its job, or 0 for a rule.
uint32 owner
Alternative[] alternatives
# It has X, and so reads only the letters in which a region is entered.
bool counts_regions
