"""A function for each command, which the command line and the API both call."""
