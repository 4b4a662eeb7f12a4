"""`modewatch export` and `modewatch import`."""
