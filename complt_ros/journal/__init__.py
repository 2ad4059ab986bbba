"""The record of jobs on disk: it outlasts a restart, and `complt history` reads it."""
