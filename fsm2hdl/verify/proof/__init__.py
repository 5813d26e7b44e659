"""Proofs of circuits and properties, for every input sequence."""
