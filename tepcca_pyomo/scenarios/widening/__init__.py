"""Which limits to raise, and by how much, when room has a cost."""
