"""`modewatch demo`."""
