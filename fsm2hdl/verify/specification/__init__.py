"""The design as it was written, as a circuit for proofs. It shares nothing with the RTL lowering."""
