"""Adders, delays, detectors and regular expressions."""
