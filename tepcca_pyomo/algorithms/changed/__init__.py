"""Models that a user has changed. `routes.py` chooses how each kind of change is solved."""
