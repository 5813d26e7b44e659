"""State codes."""
