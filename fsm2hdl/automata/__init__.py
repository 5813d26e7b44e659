"""Reachability, minimization, subset construction, conversions and equivalence."""
