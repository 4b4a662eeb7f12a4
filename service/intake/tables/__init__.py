"""Learns how a grid is written, from its header to its dates, and reads it as readings."""
