"""Stimulus, testbenches, simulators and proofs."""
