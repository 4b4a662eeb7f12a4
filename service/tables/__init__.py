"""From a table to the readings of streams, for the commands and the analyses."""
