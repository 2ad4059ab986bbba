# A node's copy of the newest message on one of its input topics, for nodes that restart.
string topic
# When the message was published, in nanoseconds of its publisher's system clock.
int64 published
# The serialised message.
uint8[] data
