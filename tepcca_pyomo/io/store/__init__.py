"""The folders that this package writes, and reads back exactly."""
