"""The learners, and the evaluation of what they learn."""
