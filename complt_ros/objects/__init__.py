"""Objects that a camera finds: what has been seen, where to look, and their regions."""
