"""What a stream of `model: shape` does in its own way. Its history has a row for each finished track.

`readings` reads tracks and points, `unfinished` holds the points, and `checking` makes `rows` of the tracks
that end. From there a track goes the way of any reading. `paths` turns angles back into coordinates.
SciPy is imported by the first track, and not before.
"""
