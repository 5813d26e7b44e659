"""From a plan to the RTL tree."""
