"""`modewatch replay`."""
