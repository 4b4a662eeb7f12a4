"""`modewatch analyze`."""
