"""Q in Pyomo. `programs.py` lists the blocks of each model. Nothing here solves."""
