"""The queue of jobs, and its controls."""
