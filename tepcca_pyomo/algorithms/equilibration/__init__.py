"""Gradient projection over a fixed set of paths."""
