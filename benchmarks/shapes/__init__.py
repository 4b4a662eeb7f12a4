"""Clustering tracks by shape, beside the figures of Pires's thesis."""
