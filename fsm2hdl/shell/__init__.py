"""Cuts a module in two: a core that a design file says, and a shell of the author's own text."""
