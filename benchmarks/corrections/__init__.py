"""What a template gains, and whether a taught mode is known again."""
