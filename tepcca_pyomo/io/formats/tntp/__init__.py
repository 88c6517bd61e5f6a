"""TNTP, the format of the Transportation Networks collection."""
