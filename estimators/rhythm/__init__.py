"""Modes of waveforms. docs/rhythm.md explains the method."""
