"""One table at a time: its file, its cells, and the names of its columns."""
