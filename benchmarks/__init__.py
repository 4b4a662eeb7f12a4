"""Benchmarks, run through make."""
