"""The planner node's servers, and its links to the other nodes and to the site."""
