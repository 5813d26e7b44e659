"""Ports, expressions, machines, designs and the reference model."""
