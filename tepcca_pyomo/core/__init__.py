"""Errors, array types, time budgets and compiling: what every layer may use."""
