"""Testbenches, simulators and waveforms."""
