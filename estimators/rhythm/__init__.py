"""Modes of waveforms. docs/methods.md explains the method."""
