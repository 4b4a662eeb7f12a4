"""How well rules name modes, what a template gains, and whether a taught mode is known again."""
