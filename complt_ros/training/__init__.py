"""Trains the primitives and evaluates them."""
