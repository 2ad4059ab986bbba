"""What a user's program needs to talk to the nodes."""
