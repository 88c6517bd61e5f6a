"""Shapes and coordinate systems. No GIS format is parsed here."""
