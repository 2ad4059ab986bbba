"""Subscriptions that check what they get: a bad message never replaces a good one."""
