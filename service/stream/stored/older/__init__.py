"""Reads what earlier releases have stored, in a store or in a snapshot. The next write converts it."""
