"""`modewatch cluster`."""
