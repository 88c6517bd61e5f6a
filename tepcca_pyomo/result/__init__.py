"""The answer: flows, prices, history and certificate, and their tables."""
