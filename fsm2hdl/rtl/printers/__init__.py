"""From the RTL tree to text, with a file for each language."""
