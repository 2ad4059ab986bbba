"""The executor node's server and outputs."""
