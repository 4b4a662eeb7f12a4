"""Readings as columns of named fields, and what a field's name and values mean."""
