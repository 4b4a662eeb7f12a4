"""How well the outlook tells the rest of a stay."""
