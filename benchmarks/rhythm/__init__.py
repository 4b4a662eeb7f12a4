"""How well and how fast modes of rhythm are found."""
