"""The stream of `model: shape`, in `stream`, and what it does in its own way.

`readings` reads tracks and points, `unfinished` holds the points, and `checks` makes `rows` of the tracks
that end. From there a track goes the way of any reading. `paths` turns angles back into coordinates.
SciPy is imported by the first track, and not before.
"""
