"""Missions in English: a grammar that never guesses, and a read-back of any formula."""
