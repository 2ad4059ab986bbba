"""What the tests and the benchmarks share: independent judges, worlds and running robots."""
