"""State codes and logic optimization."""
