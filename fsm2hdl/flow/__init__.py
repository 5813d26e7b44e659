"""The stages joined up: compile, optimize and build."""
