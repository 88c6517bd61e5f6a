"""Zones, in any format: which nodes are theirs, and how their trips reach the roads."""
