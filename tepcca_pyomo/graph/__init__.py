"""Shortest paths, path sets, enumeration and flow decomposition, on plain arrays."""
