"""Pyomo blocks, and the models made of them. Nothing here reads a file or solves."""
