"""The life cycle: how many clusters there are, and under which ids. review.py makes the moves in order."""
