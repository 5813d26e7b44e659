"""Regular languages: patterns, state equations, and questions about acceptors."""
