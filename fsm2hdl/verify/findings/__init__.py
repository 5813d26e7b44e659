"""Deadlocks, unreachable states and dead transitions, found with the data taken into account."""
