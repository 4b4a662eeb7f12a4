"""Tracks clustered by their shape, after Pires: `track` makes angles of a track, `clustering` groups them."""
