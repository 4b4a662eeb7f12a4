"""Analyses of a whole table at once: `saliency`, `hierarchy`, `views` and `subspaces`, on one EM loop.

Each takes an array (rows, features) with NaN for a missing value, a seed, and a progress callback.
Every column must vary, and every row must have a value.
"""
