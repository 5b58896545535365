"""Benchmarks, figures and speed measurements."""
