"""From a table to the readings of streams, for each command that reads a file."""
