"""Boolean functions: truth tables, BDDs, and-inverter graphs and SAT."""
