"""Judges any flow on the whole network. It knows no solver."""
