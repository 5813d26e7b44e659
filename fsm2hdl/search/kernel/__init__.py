"""The annealer's inner loop, in the part of Python that Numba compiles. `memory.py` explains its terms."""
