"""Readers and writers, with source positions for every message."""
