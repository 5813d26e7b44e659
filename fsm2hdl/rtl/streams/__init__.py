"""Circuits that are chosen by what a machine does: delays, detectors, and several symbols in a cycle."""
