"""The fewest states, with and without don't-cares, and the steps that lead there."""
