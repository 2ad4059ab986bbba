"""The detector node's server."""
